import type { JsonObject } from '../values/json.js';
import type { CleanEvent } from './event.js';

/* Some senders resolve or acknowledge an alert by its key alone. Such an event takes the rest from its latest firing. */

export const FIRING_FACTS = [
  'timestamp',
  'application_id',
  'host_id',
  'environment',
  'alert_type',
  'alert_id',
  'severity',
  'labels',
] as const;
export type FiringFacts = Partial<Record<(typeof FIRING_FACTS)[number], unknown>>;

/** One whose firing was not in the same run. */
export interface Stray {
  source: string;
  event: CleanEvent;
  raw: string;
  untimed: boolean;
}

export function isKeyOnly({ event_type, fingerprint, status, alert_type }: JsonObject): boolean {
  return event_type === 'alert' && Boolean(fingerprint) && !alert_type && /^\s*(ack|res|clos|ok)/i.test(String(status));
}

export function factsOf(firing: FiringFacts): FiringFacts {
  return Object.fromEntries(
    FIRING_FACTS.flatMap((name) => (firing[name] === undefined || firing[name] === null ? [] : [[name, firing[name]]])),
  );
}

/** With no time of its own it takes the firing's, and at one instant a resolve counts as the later. */
export function joinAlert(event: CleanEvent, firing: FiringFacts, untimed: boolean): CleanEvent {
  return { ...firing, ...event, timestamp: untimed ? firing.timestamp : event.timestamp };
}
