import { MINUTE } from '../../support/duration.js';
import { bronzeEvents, isGauge } from '../bronze/bronze-events.js';
import type { DerivedTable } from '../table.js';
import { goldCounters1min } from './gold-counters-1min.js';
import { bucketOf, SERIES, SERIES_KEY } from './series.js';
import { boundedMean, ROLLUP_COLUMNS, sampleDeviation, squared } from './statistics.js';

export const goldMetrics1min: DerivedTable = {
  name: 'gold_metrics_1min',
  layer: 'gold',
  description:
    'One row for each series and minute that holds a reading. Counters appear as rates, ratios and percentiles.',
  columns: ROLLUP_COLUMNS,
  time: 'window_start',
  key: [...SERIES_KEY, 'window_start'],
  settings: () => ({}),
  inputs: () => ({
    metric_events: { table: bronzeEvents, eventType: 'metric', weight: 8 },
    counter_minutes: { table: goldCounters1min, weight: 8 },
  }),
  grain: () => MINUTE,

  async build({ sql }) {
    const [lowest, highest] = [sql.itemAt('readings', '1'), sql.itemAt('readings', '-1')];
    const total = sql.sumOver('readings');
    return `
      with samples as (
        select ${sql.name('timestamp')}, ${SERIES}, metric_value from metric_events where ${isGauge(sql)}
        union all
        select window_start, ${SERIES}, value from counter_minutes
      ),
      minutes as (
        select
          ${bucketOf(sql, sql.micros(sql.name('timestamp')), MINUTE)} as minute_micros,
          ${SERIES},
          ${sql.sortedList('metric_value')} as readings,
          count(*) as reading_count
        from samples
        group by minute_micros, ${SERIES}
      ),
      means as (
        select *, ${boundedMean(total, 'reading_count', lowest, highest)} as avg_value from minutes
      ),
      spreads as (
        select *, ${sql.sumOver('readings', (reading) => squared(`${reading} - avg_value`))} as squares from means
      )
      select
        ${sql.timestamp('minute_micros')} as window_start,
        ${SERIES},
        avg_value,
        ${lowest} as min_value,
        ${highest} as max_value,
        ${sampleDeviation('squares', 'reading_count')} as stddev_value,
        reading_count
      from spreads`;
  },
};
