import type { JsonObject } from '../values/json.js';
import type { CleanEvent } from './event.js';

/* Some senders resolve or acknowledge an alert by its key alone. Such an event takes the rest from its latest firing. */

export const FIRING_FIELDS = [
  'timestamp',
  'application_id',
  'host_id',
  'environment',
  'cluster',
  'namespace',
  'alert_type',
  'alert_id',
  'severity',
  'labels',
] as const;
export type FiringFields = Partial<Record<(typeof FIRING_FIELDS)[number], unknown>>;

/** A key-only event whose firing was not read in this run, and has to be looked up in Bronze. */
export interface UnmatchedResolve {
  source: string;
  event: CleanEvent;
  raw: string;
  untimed: boolean;
}

export function isKeyOnly({ event_type, fingerprint, status, alert_type }: JsonObject): boolean {
  return event_type === 'alert' && Boolean(fingerprint) && !alert_type && /^\s*(ack|res|clos|ok)/i.test(String(status));
}

export function firingFieldsOf(firing: FiringFields): FiringFields {
  return Object.fromEntries(
    FIRING_FIELDS.flatMap((name) =>
      firing[name] === undefined || firing[name] === null ? [] : [[name, firing[name]]],
    ),
  );
}

/** Fills a key-only event in from its firing. An untimed one takes the firing's time; Silver orders it after the firing. */
export function withFiringFields(event: CleanEvent, firing: FiringFields, untimed: boolean): CleanEvent {
  return { ...firing, ...event, timestamp: untimed ? firing.timestamp : event.timestamp };
}
