import type { Lateness } from '../../lake/observer.js';
import { DAY, HOUR, MINUTE, SECOND } from '../../support/duration.js';
import { grouped } from '../../support/text.js';

const UNITS = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND });

/** `3`, or `1-8` where only the bounds are known. */
export function lateRows({ rows_late: least, rows_late_at_most: most }: Lateness): string | null {
  if (least === null || most === null) return null;
  return least === most ? grouped(least) : `${grouped(least)}-${grouped(most)}`;
}

/** `35ms`, `1.2s`, `3.5h`. */
export function roughDuration(milliseconds: number | null): string | null {
  if (milliseconds === null) return null;
  const unit = UNITS.find(([, size]) => Math.abs(milliseconds) >= size);
  return unit ? `${(milliseconds / unit[1]).toFixed(1)}${unit[0]}` : `${milliseconds}ms`;
}
