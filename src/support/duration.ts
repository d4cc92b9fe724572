import type { Millis } from './time.js';

export const SECOND: Millis = 1000;
export const MINUTE: Millis = 60 * SECOND;
export const HOUR: Millis = 60 * MINUTE;
export const DAY: Millis = 24 * HOUR;

const UNITS: Record<string, number> = { ms: 1, s: SECOND, m: MINUTE, h: HOUR, d: DAY };

/** JSON Schema pattern of what `parseDuration` reads. */
export const DURATION_PATTERN = '^(0|([0-9]{1,9}(ms|s|m|h|d))+)$';

/** Milliseconds in `90s`, `5m` or `1h30m`; undefined for anything else. */
export function parseDuration(text: string): Millis | undefined {
  if (!new RegExp(DURATION_PATTERN).test(text)) return undefined;
  let total = 0;
  for (const [, amount, unit = ''] of text.matchAll(/(\d+)(ms|s|m|h|d)/g)) total += Number(amount) * (UNITS[unit] ?? 0);
  return total;
}

/** The shortest spelling in one unit: 3,600,000 gives `1h`. */
export function formatDuration(milliseconds: Millis): string {
  const [unit, size] = Object.entries(UNITS).findLast(([, size]) => milliseconds % size === 0) ?? ['ms', 1];
  return milliseconds === 0 ? '0s' : `${milliseconds / size}${unit}`;
}
