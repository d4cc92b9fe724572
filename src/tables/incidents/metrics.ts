import { jsonObject } from '../../engine/sql.js';
import { fixedMean, fixedPoint } from '../fixed-point.js';
import { type Intervals, intervalTotals } from '../interval-totals.js';
import type { BuildContext } from '../table.js';
import { inScope } from './lookbacks.js';
import { cappedList, oneLine, reading } from './text.js';

/** Keeps `metric_evidence`: the statistics of every metric in each lookback. */
export async function keepMetrics(context: BuildContext, lookbacks: Intervals): Promise<void> {
  const { engine, sql } = context;
  await engine.keep('readings', inScope(context, 'metric_events', 'metric_name, metric_value'));
  await engine.keep(
    'metric_totals',
    intervalTotals(sql, lookbacks, 'readings', ['metric_name'], {
      readings: { of: '1', combine: 'sum' },
      total: { of: fixedPoint('metric_value'), combine: 'sum' },
      lowest: { of: 'metric_value', combine: 'min' },
      highest: { of: 'metric_value', combine: 'max' },
      first_micros: { of: 'at_micros', combine: 'min' },
      last_micros: { of: 'at_micros', combine: 'max' },
    }),
  );

  const statistics = { min: 'lowest', avg: 'mean', max: 'highest', first: 'earliest', last: 'latest' };
  const json = jsonObject({
    ...Object.fromEntries(Object.entries(statistics).map(([key, column]) => [key, sql.jsonNumber(column)])),
    count: 'readings',
  });
  const line = `${oneLine(sql, 'metric_name')}
    || ': ' || ${reading(sql, 'earliest')} || ' to ' || ${reading(sql, 'latest')}
    || ' (min ' || ${reading(sql, 'lowest')} || ', avg ' || ${reading(sql, 'mean')} || ', max ' || ${reading(sql, 'highest')} || ')'`;

  await engine.keep(
    'metric_evidence',
    `with scoped_totals as (
      select metric_totals.*, scope_id from metric_totals join lookbacks using (interval_id)
    ),
    end_times as (
      select scope_id, metric_name, first_micros as at_micros from scoped_totals
      union all
      select scope_id, metric_name, last_micros as at_micros from scoped_totals
    ),
    -- Where hosts report at one instant, the highest reading stands for it, at both ends alike.
    end_readings as (
      select scope_id, metric_name, at_micros, max(metric_value) as metric_value
      from readings
      semi join end_times using (scope_id, metric_name, at_micros)
      group by scope_id, metric_name, at_micros
    ),
    statistics as (
      select
        interval_id, totals.metric_name, readings, lowest, highest,
        ${fixedMean(sql, { sum: 'total', count: 'readings', min: 'lowest', max: 'highest' })} as mean,
        first_reading.metric_value as earliest,
        last_reading.metric_value as latest
      from scoped_totals as totals
      join end_readings as first_reading on ${isEnd('first_reading', 'first_micros')}
      join end_readings as last_reading on ${isEnd('last_reading', 'last_micros')}
    ),
    most_changed_first as (
      select
        *,
        row_number() over (
          partition by interval_id
          order by (highest / 2 - lowest / 2) / nullif(greatest(abs(highest), abs(lowest)), 0) desc nulls last, metric_name
        ) as place
      from statistics
    )
    select
      interval_id,
      max(highest) filter (where metric_name = 'cpu_percent') as cpu_max,
      max(mean) filter (where metric_name = 'cpu_percent') as cpu_avg,
      max(highest) filter (where metric_name = 'memory_percent') as memory_max,
      max(highest) filter (where metric_name = 'error_rate') as error_rate_max,
      '{' || ${sql.joinRanked(`${sql.jsonString('metric_name')} || ':' || ${json}`, 'place', ',')} || '}' as metric_stats,
      ${cappedList(sql, line, 'place', 'steadier metrics')} as metric_lines
    from most_changed_first
    group by interval_id`,
  );
}

function isEnd(reading: string, time: string): string {
  return `${reading}.scope_id = totals.scope_id and ${reading}.metric_name = totals.metric_name and ${reading}.at_micros = ${time}`;
}
