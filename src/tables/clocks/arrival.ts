import type { Dialect } from '../../engine/dialect.js';
import { HOUR, MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';

/* An event's arrival is a second opinion on its time. It is stored in Bronze, so no table has to read the wall clock. */

/** Clocks that differ by no more than this agree. */
export const CLOCK_TOLERANCE = 5 * MINUTE;
/** No time zone is further from UTC. An event that is older than this on arrival is history, not a slow clock. */
export const LARGEST_ZONE_OFFSET = 14 * HOUR;

/** SQL for how many microseconds a Bronze event is dated after its arrival. Another tool's rows may have no arrival. */
export function leadOf(sql: Dialect): string {
  return `(${sql.micros(sql.name('timestamp'))} - ${sql.micros('_ingested_at')})`;
}

/** A condition on Bronze: the event is dated more than `margin` after it arrived. */
export function isAhead(sql: Dialect, margin = CLOCK_TOLERANCE): string {
  return `coalesce(${leadOf(sql)} > ${toMicros(margin)}, false)`;
}

/** A condition on Bronze: the event arrived as it happened. */
export function isPunctual(sql: Dialect): string {
  return `coalesce(abs(${leadOf(sql)}) <= ${toMicros(CLOCK_TOLERANCE)}, false)`;
}

/** A condition on Bronze: the event arrived late, but by no more than a wrong time zone would explain. */
export function isBehind(sql: Dialect): string {
  const longest = toMicros(LARGEST_ZONE_OFFSET + CLOCK_TOLERANCE);
  return `coalesce(-${leadOf(sql)} > ${toMicros(CLOCK_TOLERANCE)} and -${leadOf(sql)} <= ${longest}, false)`;
}
