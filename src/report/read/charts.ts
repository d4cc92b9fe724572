import type { Range } from '../../support/ranges.js';
import { goldMetrics1min } from '../../tables/metrics/gold-metrics-1min.js';
import { IS_RATE } from '../../tables/metrics/series.js';
import { type Capped, type Chart, LIMITS } from '../data.js';
import type { Source } from './scope.js';
import { locationsFit, seconds } from './sql.js';

const MAX_POINTS = 120;
/** Readings from this many seconds before a group's start count as part of it, since an alert lags its metric. */
const ONSET = 300;
/** Every service gets this many charts before any gets more. */
const FIRST_ROUND = 2;

/** For each group that gets charts, the metrics of its services that changed most when it began. */
export async function readCharts(
  { lake, engine, scope }: Source,
  times: readonly Range[],
): Promise<(groupId: string) => Capped<Chart>> {
  const minutes = await lake.table(goldMetrics1min).scanLatest(engine, times);
  await engine.createView(
    'readings',
    `select involved.*, minutes.* exclude (application_id, cluster, namespace), minute_at >= start_at - ${ONSET} as has_begun
    from ${scope.involved} as involved
    join (select *, ${seconds('window_start')} as minute_at from (${minutes})) as minutes
      on minutes.application_id = involved.application_id and ${locationsFit('minutes', 'involved')}
      and minute_at >= shown_from and minute_at < shown_to
    -- Larger readings would overflow their sums.
    where place <= ${LIMITS.detailedGroups} and greatest(-min_value, max_value) < 1e100`,
  );
  await engine.materialize(
    'charted',
    `with series as (
      select
        group_id, service, is_suspect, metric_name, host_id, labels,
        avg(avg_value) filter (not has_begun) as baseline,
        coalesce(stddev_pop(avg_value) filter (not has_begun), 0) as spread,
        avg(avg_value) filter (has_begun and minute_at <= end_at + 60) as during
      from readings
      group by all
    ),
    metrics as (
      select
        group_id, service, is_suspect, metric_name, count(*) as series_count,
        -- Rounded, so that the order of summing cannot reorder the charts.
        round(max(abs(during - baseline) / (spread + 0.05 * greatest(abs(baseline), abs(during)) + 1e-12)), 3) as shift
      from series
      group by all
    ),
    ranked as (
      select *, row_number() over (partition by group_id, service order by ${IS_RATE}, shift desc, metric_name) as service_rank
      from metrics
    )
    select
      group_id, service, metric_name, series_count,
      count(*) over (partition by group_id) as total,
      row_number() over (
        partition by group_id order by service_rank > ${FIRST_ROUND}, ${IS_RATE}, is_suspect desc, shift desc, service, metric_name
      ) as chart_rank
    from ranked
    qualify chart_rank <= ${LIMITS.charts}`,
  );
  const rows = await engine.rows<Chart & { group_id: string; total: number }>(`
    with points as (
      select
        group_id, total, chart_rank, service, metric_name, series_count,
        ((shown_to - shown_from) // ${60 * MAX_POINTS} + 1) * 60 as step,
        minute_at // step * step as point_at,
        [weighted_avg(avg_value, reading_count), min(min_value), max(max_value)] as figures
      from readings join charted using (group_id, service, metric_name)
      group by all
    )
    select
      group_id, total, service, metric_name as metric, series_count as "seriesCount", step,
      list([point_at::double] || list_transform(figures, lambda x: printf('%.6g', x)::double) order by point_at) as points
    from points
    group by group_id, total, chart_rank, service, metric_name, series_count, step
    order by chart_rank`);

  const charts = new Map<string, Capped<Chart>>();
  for (const { group_id, total, ...chart } of rows)
    charts.set(group_id, { total, items: [...(charts.get(group_id)?.items ?? []), chart] });
  return (groupId) => charts.get(groupId) ?? { total: 0, items: [] };
}
