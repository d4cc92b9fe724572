import type { Dialect } from '../../engine/dialect.js';

/* Floating-point sums depend on the order of their terms, and so on how the input was split. These do not. */

/** Larger values could overflow a sum. They are left out of it, and `fixedMean` gives null. */
const LARGEST = '1e20';

/** The value to nine decimals, for summing. */
export function fixedPoint(sql: Dialect, value: string): string {
  return `case when abs(${value}) < ${LARGEST} then ${sql.toFixedPoint(value)} end`;
}

/** The mean from a sum of `fixedPoint` values, kept between the least and the greatest. */
export function fixedMean(
  sql: Dialect,
  { sum, count, min, max }: Record<'sum' | 'count' | 'min' | 'max', string>,
): string {
  const mean = `${sql.fromFixedPoint(sum)} / ${count}`;
  return `case when greatest(abs(${min}), abs(${max})) < ${LARGEST} then least(greatest(${mean}, ${min}), ${max}) end`;
}
