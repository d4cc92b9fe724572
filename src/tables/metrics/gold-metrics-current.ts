import { DAY } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import type { DerivedTable } from '../table.js';
import { SERIES, SERIES_COLUMNS, SERIES_KEY, sameSeries, seriesOf } from './series.js';

export const goldMetricsCurrent: DerivedTable = {
  name: 'gold_metrics_current',
  layer: 'gold',
  description: 'One row for each series, with its latest reading.',
  columns: { ...SERIES_COLUMNS, timestamp: 'timestamp', metric_value: 'double' },
  time: 'timestamp',
  key: SERIES_KEY,
  accumulates: true,
  settings: () => ({}),
  inputs: () => ({ metric_events: { table: bronzeEvents, eventType: 'metric', required: true } }),

  async build({ sql }) {
    const time = sql.name('timestamp');
    return `
      with readings as ${sql.inlined}(
        select ${SERIES}, ${time}, metric_value from metric_events
        union all
        select ${SERIES}, ${time}, metric_value from so_far
      ),
      -- A reading dated far in the future would stand for good, so it counts only if its series has no other.
      present as (
        select max(${sql.micros('_ingested_at')}) + ${toMicros(DAY)} as limit_micros from metric_events
      ),
      latest as (
        select ${SERIES}, coalesce(max(case when ${sql.micros(time)} <= limit_micros then ${time} end), max(${time})) as ${time}
        from readings cross join present
        group by ${SERIES}
      )
      -- Of several readings at one instant, the highest stands for it.
      select ${seriesOf('latest')}, latest.${time}, max(metric_value) as metric_value
      from readings
      join latest on ${sameSeries(sql, 'readings', 'latest')} and readings.${time} = latest.${time}
      group by ${seriesOf('latest')}, latest.${time}`;
  },
};
