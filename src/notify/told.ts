import { createHash } from 'node:crypto';
import type { Millis } from '../support/time.js';
import { SEVERITIES } from '../tables/alerts/severity.js';
import type { Alert } from './alert.js';
import type { Notification } from './outbox.js';

/** What a thread's readers know after a message. Names are stored as digests, so an erasure can leave it in place. */
export interface Told {
  /** By `alertKey`, the rank of the severity at which its workload was named. */
  alerts: Record<string, number>;
  /** The highest of those ranks. */
  rank: number;
  /** Digests of the causes that were given. Null if that is not known. */
  causes: string[] | null;
  /** The first and last firing that the message stood for. */
  from: Millis;
  through: Millis;
  /** The end of the outage that was last announced as resolved. 0 if none was. */
  resolvedAt: Millis;
  /** How many times `updated` was sent since the thread opened or reopened. */
  updates: number;
}

export function digest(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url').slice(0, 12);
}

/** Alerts of one type on one workload are the same news, whichever host they come from. */
export function alertKey(
  alert: Pick<Alert, 'environment' | 'cluster' | 'namespace' | 'application_id' | 'alert_type'>,
) {
  return digest(alert.environment, alert.cluster, alert.namespace, alert.application_id, alert.alert_type);
}

/** 1 (LOW) to 4 (CRITICAL), and 0 for none. */
export function rankOf(severity: string | null | undefined): number {
  return (SEVERITIES as readonly unknown[]).indexOf(severity) + 1;
}

/** What a stored message told. Release 250721d did not record it, so there it is worked out from the message's text. */
export function toldBy(message: Notification, alertsOf: (environment: string | null) => readonly Alert[]): Told {
  const isErased = message.facts === '{}';
  if (message.told) {
    const told: Told = JSON.parse(message.told);
    // An erasure may change the cause, and must not announce the group again.
    return isErased ? { ...told, causes: null } : told;
  }
  const facts: { services?: string[]; severity?: string; end_time?: string; resolved_at?: string } = JSON.parse(
    message.facts,
  );
  const from = Date.parse(message.group_start);
  const through = Date.parse(facts.resolved_at ?? facts.end_time ?? message.queued_at);
  const named = alertsOf(message.environment).filter(
    (alert) =>
      (facts.services?.includes(alert.application_id) ?? alert.group_id === message.group_id) &&
      alert.first_at <= through &&
      alert.last_at >= from,
  );
  const rank = isErased ? named.reduce((most, alert) => Math.max(most, alert.rank), 0) : rankOf(facts.severity);
  const alerts = Object.fromEntries(named.map(({ key }) => [key, rank]));
  const resolvedAt = message.event === 'resolved' ? through : 0;
  return { alerts, rank, causes: null, from, through, resolvedAt, updates: 0 };
}
