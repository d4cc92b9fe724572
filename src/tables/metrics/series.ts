import type { Dialect } from '../../engine/dialect.js';
import type { Columns } from '../../engine/engine.js';
import { sameValues } from '../../engine/sql.js';
import { toMicros } from '../../support/time.js';
import { LOCATION_COLUMNS } from '../sql/workload.js';

/** Readings that agree on these form one series. All but the application and the metric may be null. */
export const SERIES_COLUMNS = {
  application_id: 'string',
  host_id: 'string',
  metric_name: 'string',
  labels: 'string',
  ...LOCATION_COLUMNS,
} as const satisfies Columns;

export const SERIES_KEY = Object.keys(SERIES_COLUMNS);
export const SERIES = SERIES_KEY.join(', ');

/** Ends the name of the series that is a counter's rate. */
export const RATE_SUFFIX = ':rate';

/** A condition on `metric_name`. */
export const IS_RATE = `metric_name like '%${RATE_SUFFIX}'`;

export const PERCENTILES = [50, 95, 99];
/** The series that hold a workload's latency. */
export const LATENCIES = PERCENTILES.map((each) => `latency_p${each}_ms`);

export function seriesOf(relation: string): string {
  return SERIES_KEY.map((name) => `${relation}.${name}`).join(', ');
}

export function sameSeries(sql: Dialect, left: string, right: string): string {
  return sameValues(sql, left, right, SERIES_KEY);
}

/** The start, in microseconds, of the bucket of so many milliseconds that holds these microseconds. */
export function bucketOf(sql: Dialect, micros: string, length: number): string {
  return `${sql.quotient(micros, toMicros(length))} * ${toMicros(length)}`;
}
