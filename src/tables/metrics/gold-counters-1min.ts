import { sameValues } from '../../engine/sql.js';
import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bronzeEvents, isGauge } from '../bronze/bronze-events.js';
import { WORKLOAD } from '../sql/workload.js';
import type { DerivedTable } from '../table.js';
import { BUCKET_BOUND, materializeBuckets, percentilesOf } from './counters/quantiles.js';
import {
  exactSum,
  LONGEST_STEP,
  materializeRates,
  materializeSteps,
  materializeStreams,
  RATE_LOOKBACK,
} from './counters/rates.js';
import { MARKED_BUCKETS, materializeRequestStreams, REQUEST_RATES } from './counters/requests.js';
import { LATENCIES, RATE_SUFFIX, SERIES, SERIES_COLUMNS, SERIES_KEY } from './series.js';

/** The names that a workload may also report by itself. */
const SUMMARIES = ['request_rate', 'error_rate', 'cpu_percent', ...LATENCIES];

const COUNTER_RATES = `
  select
    ${WORKLOAD}, host_id, minute_at,
    metric_name || '${RATE_SUFFIX}' as metric_name,
    regexp_replace(labels, '"metric_kind":"(counter|delta)"', '"metric_kind":"rate"') as labels,
    ${exactSum('rate')} as value
  from rates join (from streams where ${BUCKET_BOUND} is null) using (stream_id)
  group by all`;

/** A machine's processor time is counted by state. */
const CPU_PERCENT = `
  with cpus as (
    select *, coalesce(labels ->> 'mode', labels ->> 'state', labels ->> 'cpu.mode') as state
    from streams
    where metric_name in ('node_cpu_seconds_total', 'windows_cpu_time_total', 'system.cpu.time_total')
  )
  select
    ${WORKLOAD}, host_id, minute_at, 'cpu_percent' as metric_name,
    100 * (1 - ${exactSum('rate', "state = 'idle'")} / nullif(${exactSum('rate')}, 0)) as value
  from rates join cpus using (stream_id)
  group by ${WORKLOAD}, host_id, minute_at
  having count(distinct state) > 1`;

const PERCENTILE_SERIES = `
  select
    ${WORKLOAD}, minute_at, value,
    concat(name, 'p', percentile, case when is_time then '_ms' end) as metric_name
  from (${percentilesOf(
    `(select *, case when is_latency then 'latency_' else histogram_name || ':' end as name from (${MARKED_BUCKETS}))`,
    ['name', 'is_time'],
  )})`;

export const goldCounters1min: DerivedTable = {
  name: 'gold_counters_1min',
  layer: 'gold',
  description: 'One row for each minute and rate, ratio or percentile that counters and histograms give.',
  columns: { window_start: 'timestamp', ...SERIES_COLUMNS, value: 'double' },
  time: 'window_start',
  key: [...SERIES_KEY, 'window_start'],
  settings: () => ({}),
  inputs: () => ({
    metric_events: {
      table: bronzeEvents,
      eventType: 'metric',
      before: RATE_LOOKBACK,
      after: 1,
      required: true,
      weight: 8,
    },
  }),
  grain: () => MINUTE,

  async build(context) {
    const { engine, sql } = context;
    if ((await materializeStreams(context)) === 0) return engine.scan([], goldCounters1min.columns);
    await materializeSteps(context);
    await materializeRates(context);
    await materializeBuckets(context);
    await materializeRequestStreams(context);
    const minute = toMicros(MINUTE);
    await engine.materialize(
      'derived',
      `with derived as (
        (${COUNTER_RATES})
        union all by name (from (${REQUEST_RATES}) unpivot (value for metric_name in (request_rate, error_rate)))
        union all by name (${PERCENTILE_SERIES})
        union all by name (${CPU_PERCENT})
      ),
      -- A workload's own gauge of the same name may have another scale, so the two are never mixed.
      reported as (
        select distinct ${WORKLOAD}, metric_name, epoch_us("timestamp") // ${minute} * ${minute} as minute_at
        from metric_events
        where metric_name in (${SUMMARIES.map(sql.text)}) and ${isGauge(sql)}
      )
      select make_timestamptz(minute_at) as window_start, ${SERIES}, value
      from derived
      anti join reported on ${sameValues(sql, 'derived', 'reported', ['application_id', 'cluster', 'namespace', 'metric_name'])}
        and derived.minute_at - reported.minute_at between 0 and ${toMicros(LONGEST_STEP)}
      where isfinite(value)`,
    );
    return 'select * from derived';
  },
};
