import { MINUTE } from './duration.js';
import type { Millis } from './time.js';

const zones = new Map<string, { format: Intl.DateTimeFormat; offsets: Map<number, number> }>();

export function isTimeZone(zone: string): boolean {
  try {
    return Number.isFinite(zoneOffset(zone, 0));
  } catch {
    return false;
  }
}

/** How far a zone, such as `Europe/Berlin` or `+05:30`, is ahead of UTC at an instant. */
export function zoneOffset(timeZone: string, instant: Millis): Millis {
  if (/^(UTC|[+-](0\d|1[0-4]):[0-5]\d)$/.test(timeZone)) return offsetIn(timeZone);
  const zone = zones.get(timeZone) ?? {
    format: new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }),
    offsets: new Map(),
  };
  zones.set(timeZone, zone);
  // Asking ICU is slow, and clocks change only on the quarter hour.
  const quarter = Math.floor(instant / (15 * MINUTE));
  if (!zone.offsets.has(quarter)) zone.offsets.set(quarter, offsetIn(zone.format.format(instant)));
  return zone.offsets.get(quarter) ?? 0;
}

function offsetIn(text: string): Millis {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d):(\d\d)/.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE;
}
