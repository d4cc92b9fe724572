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
      latest as (
        select ${SERIES}, max(${time}) as ${time} from readings group by ${SERIES}
      )
      -- Of several readings at one instant, the highest stands for it.
      select ${seriesOf('latest')}, latest.${time}, max(metric_value) as metric_value
      from readings
      join latest on ${sameSeries(sql, 'readings', 'latest')} and readings.${time} = latest.${time}
      group by ${seriesOf('latest')}, latest.${time}`;
  },
};
