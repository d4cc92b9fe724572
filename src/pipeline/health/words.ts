import { DAY, HOUR, MINUTE, SECOND } from '../../support/duration.js';

const UNITS = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND });

/** `35ms`, `1.2s`, `3.5h`. */
export function roughDuration(milliseconds: number | null): string | null {
  if (milliseconds === null) return null;
  const unit = UNITS.find(([, size]) => Math.abs(milliseconds) >= size);
  return unit ? `${(milliseconds / unit[1]).toFixed(1)}${unit[0]}` : `${milliseconds}ms`;
}
