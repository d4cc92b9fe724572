import type { Dialect } from '../../engine/dialect.js';
import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';

/*
 * Services are judged once for each minute in which an alert fired, on whole minutes before that one. The minutes of
 * one block share their usual period, which ends 5 to 14 minutes earlier:
 *
 *   |  block  |  block  |  block  |  block  |     |recent|alert
 *   [--------------- usual -----------------]
 *
 * Times here are minutes since the epoch. `moments` has `minute_number` and `block_number` of each minute to judge.
 */

export const RECENT_MINUTES = 5;
export const BLOCK_MINUTES = 10;
export const USUAL_BLOCKS = 4;
/** No usual period begins longer than this before an alert. */
export const REACH = (RECENT_MINUTES + (USUAL_BLOCKS + 1) * BLOCK_MINUTES) * MINUTE;

export function minuteOf(sql: Dialect, time: string): string {
  return sql.quotient(sql.micros(time), toMicros(MINUTE));
}

/** The block at whose start the usual period of this minute ends. */
export function blockOf(sql: Dialect, minute: string): string {
  return sql.quotient(`${minute} - ${RECENT_MINUTES}`, BLOCK_MINUTES);
}

/** A table of the numbers from `first` to `last`, as `shift`. */
export function shifts(first: number, last: number): string {
  const rows = Array.from({ length: last - first + 1 }, (_, index) => `(${first + index})`);
  return `(values ${rows.join(', ')}) as shifts (shift)`;
}

/** A query for each moment's `minute_number` and the recent sums of `source`, which has `at_minute`. */
export function recentSums(sql: Dialect, source: string, keys: string, measures: readonly string[]): string {
  return `
    select minute_number, ${keys}, ${sums(sql, measures)}
    from (select *, at_minute + shift as minute_number from ${source} cross join ${shifts(1, RECENT_MINUTES)}) as shifted
    semi join moments using (minute_number)
    group by minute_number, ${keys}`;
}

/** Likewise for each `block_number` and its usual period. */
export function usualSums(sql: Dialect, source: string, keys: string, measures: readonly string[]): string {
  const block = sql.quotient('at_minute', BLOCK_MINUTES);
  return `
    select block_number, ${keys}, ${sums(sql, measures)}
    from (
      select *, own_block + shift as block_number
      from (select ${block} as own_block, ${keys}, ${sums(sql, measures)} from ${source} group by ${block}, ${keys}) as blocks
      cross join ${shifts(1, USUAL_BLOCKS)}
    ) as shifted
    semi join moments using (block_number)
    group by block_number, ${keys}`;
}

// Doubles add up fastest, and whole numbers of this size add up exactly in any order.
function sums(sql: Dialect, measures: readonly string[]): string {
  return measures
    .map((name) => `cast(sum(cast(${name} as ${sql.type('double')})) as ${sql.type('long')}) as ${name}`)
    .join(', ');
}

/** A query for `usual_minutes` or `recent_minutes`: those in which any service logged. A lake may hold only samples. */
export function watchedMinutes(sql: Dialect, period: 'usual' | 'recent'): string {
  const minutes = `(
    select distinct ${minuteOf(sql, 'window_start')} as at_minute, 0 as ${period}_lake, 1 as ${period}_minutes from log_patterns
  ) as logged`;
  return (period === 'usual' ? usualSums : recentSums)(sql, minutes, `${period}_lake`, [`${period}_minutes`]);
}
