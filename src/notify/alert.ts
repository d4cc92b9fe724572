import type { Millis } from '../support/time.js';

/** The unmuted incidents of one fingerprint and severity in one group. */
export interface Alert {
  group_id: string;
  fingerprint: string;
  /** See `alertKey`. */
  key: string;
  environment: string | null;
  cluster: string | null;
  namespace: string | null;
  application_id: string;
  alert_type: string;
  /** See `rankOf`. */
  rank: number;
  status: 'open' | 'resolved' | 'expired';
  first_at: Millis;
  last_at: Millis;
  quiet_until: Millis;
  resolved_at: Millis | null;
  /** When its latest incident was ingested, by our own clock. */
  arrived_at: Millis;
  incident_count: number;
  firing_count: number;
  runbook: string | null;
  source_url: string | null;
}
