import type { Columns } from '../../engine/engine.js';
import { SERIES_COLUMNS } from './series.js';

/*
 * Metric statistics are summed over sorted lists. That makes them independent of the order of arrival, as fixed point
 * would, and unlike it keeps the digits of a variance whether readings are near 1e-6 or 1e12.
 */

export const ROLLUP_COLUMNS = {
  window_start: 'timestamp',
  ...SERIES_COLUMNS,
  avg_value: 'double',
  min_value: 'double',
  max_value: 'double',
  stddev_value: 'double',
  reading_count: 'long',
} as const satisfies Columns;

/** Rounding could put a mean outside its readings, and give a flat series a spread. */
export function boundedMean(sum: string, count: string, min: string, max: string): string {
  return `least(greatest(${sum} / ${count}, ${min}), ${max})`;
}

export function squared(value: string): string {
  return `(${value}) * (${value})`;
}

/** From the sum of squared distances to the mean. Null for one reading, and where the sum has overflowed. */
export function sampleDeviation(squares: string, count: string): string {
  return `case when ${count} > 1 and ${squares} < 1e308 then sqrt(${squares} / (${count} - 1)) end`;
}
