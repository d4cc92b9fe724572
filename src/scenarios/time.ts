import { type Micros, type Millis, toMicros, toMillis } from '../support/time.js';

const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?(Z|[+-]\d\d:\d\d)?)?$/;

/** Epoch microseconds of an ISO 8601 date or time, UTC unless it names a zone; undefined for anything else. */
export function microsecondsOf(text: string): Micros | undefined {
  const [, date, clock = '00:00', seconds = '00', fraction = '', zone = 'Z'] = INSTANT.exec(text) ?? [];
  if (date === undefined) return undefined;
  const time = Date.parse(`${date}T${clock}:${seconds}${zone}`);
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(time) || !new Date(`${date}T00:00:00Z`).toISOString().startsWith(date)) return undefined;
  return (toMicros(time) + Number(fraction.padEnd(6, '0'))) as Micros;
}

/** As `microsecondsOf`, in whole milliseconds. */
export function millisecondsOf(text: string): Millis | undefined {
  const microseconds = microsecondsOf(text);
  return microseconds === undefined ? undefined : Math.floor(toMillis(microseconds));
}

/** `20260302T100000Z`, for file names and ids. */
export function compactTime(time: Millis): string {
  return new Date(time).toISOString().replace(/[-:]|\.000/g, '');
}
