import { HOUR } from '../../support/duration.js';
import type { DerivedTable } from '../table.js';
import { goldMetrics1min } from './gold-metrics-1min.js';
import { bucketOf, SERIES, SERIES_KEY } from './series.js';
import { boundedMean, ROLLUP_COLUMNS, sampleDeviation, squared } from './statistics.js';

export const goldMetrics1hour: DerivedTable = {
  name: 'gold_metrics_1hour',
  layer: 'gold',
  description:
    'One row for each series and hour that holds a reading. Counters appear as rates, ratios and percentiles.',
  columns: ROLLUP_COLUMNS,
  time: 'window_start',
  key: [...SERIES_KEY, 'window_start'],
  settings: () => ({}),
  inputs: () => ({ metric_minutes: { table: goldMetrics1min, required: true, weight: 4 } }),
  grain: () => HOUR,

  async build({ sql }) {
    const total = sql.sumOver('minutes', (minute) => `${minute}.mean * ${minute}.readings`);
    // The spread of an hour is that within its minutes, and that between them.
    const squares = sql.sumOver(
      'minutes',
      (minute) => `${minute}.squares + ${minute}.readings * ${squared(`${minute}.mean - avg_value`)}`,
    );
    const minute = sql.struct({
      at_micros: sql.micros('window_start'),
      mean: 'avg_value',
      readings: 'reading_count',
      squares: `coalesce(${squared('stddev_value')} * (reading_count - 1), case when reading_count > 1 then 1e308 else 0 end)`,
    });
    return `
      with hours as (
        select
          ${bucketOf(sql, sql.micros('window_start'), HOUR)} as hour_micros,
          ${SERIES},
          ${sql.sortedList(minute)} as minutes,
          min(min_value) as min_value,
          max(max_value) as max_value,
          cast(sum(reading_count) as bigint) as reading_count
        from metric_minutes
        group by hour_micros, ${SERIES}
      ),
      means as (
        select *, ${boundedMean(total, 'reading_count', 'min_value', 'max_value')} as avg_value from hours
      ),
      spreads as (
        select *, ${squares} as squares from means
      )
      select
        ${sql.timestamp('hour_micros')} as window_start,
        ${SERIES},
        avg_value,
        min_value,
        max_value,
        ${sampleDeviation('squares', 'reading_count')} as stddev_value,
        reading_count
      from spreads`;
  },
};
