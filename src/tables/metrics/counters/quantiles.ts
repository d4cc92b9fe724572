import { WORKLOAD } from '../../sql/workload.js';
import type { BuildContext } from '../../table.js';
import { PERCENTILES } from '../series.js';

/** Milliseconds in each unit, as OTLP spells it and as a Prometheus name ends. */
const UNITS = [
  [1000, 's|sec|seconds?'],
  [1, 'ms|millis|milliseconds?'],
  [0.001, 'us|microseconds?'],
  [0.000001, 'ns|nanoseconds?'],
] as const;

/** A rank that is at a bucket's end but for rounding stays in that bucket, since the next may lie far above it. */
const TOLERANCE = 1e-7;

/** Conditions and values for a row of `streams`. */
export const BUCKET_BOUND = `case when suffix(metric_name, '_bucket') then try_cast(labels ->> 'le' as double) end`;
export const HISTOGRAM_NAME = `regexp_replace(metric_name, '_(bucket|count)$', '')`;

/** Prometheus's buckets are series, each of which counts all that lies below its bound. */
const CLASSIC_BUCKETS = `
  with bounds as (
    select
      stream_id, ${BUCKET_BOUND} as upper,
      dense_rank() over (order by sender_id, regexp_replace(labels, '"le":"[^"]*"', '')) as histogram_id
    from streams
    where not isnan(upper)
  ),
  totals as (
    select
      histogram_id, minute_at, upper, min(stream_id) as stream_id,
      -- Scrapes are not atomic, so a higher bucket can seem to hold less.
      max(sum(rate::decimal(38, 9))) over (partition by histogram_id, minute_at order by upper) as below
    from rates join bounds using (stream_id)
    group by histogram_id, minute_at, upper
  )
  select
    stream_id, minute_at, null as unit, upper,
    coalesce(lag(upper) over histogram, least(upper, 0)) as lower,
    below - coalesce(lag(below) over histogram, 0) as rate
  from totals
  window histogram as (partition by histogram_id, minute_at order by upper)
  qualify max(upper) over (partition by histogram_id, minute_at) = 'infinity' and not (isinf(upper) and lag(upper) over histogram is null)`;

/** OTLP's are an annotation of the `_count` event. A step in which the bounds changed cannot be subtracted. */
const ANNOTATED_BUCKETS = `
  with comparable as (
    select * from steps
    where histogram is not null and increase > 0
      and (not continues or try(histogram ->> 'layout') = try(subtracted ->> 'layout'))
  ),
  signed as (
    select stream_id, minute_at, histogram, 1 as sign from comparable
    union all
    select stream_id, minute_at, subtracted, -1 from comparable where continues
  ),
  listed as (
    select
      stream_id, minute_at, sign, try(histogram ->> 'unit') as unit,
      unnest(try_cast(try(histogram ->> 'buckets') as double[][])) as bucket
    from signed
  ),
  increases as (
    select
      stream_id, minute_at as measured_at, unit, bucket[1] as lower, coalesce(bucket[2], 'infinity') as upper,
      sum(sign * try_cast(bucket[3] as bigint)) as increase
    from listed
    group by all
  )
  select stream_id, minute_at, unit, upper, lower, try_cast(increase * weight as decimal(38, 9)) as rate
  from increases join rates using (stream_id, measured_at)`;

/** Makes `buckets`: the `rate` of observations between `lower` and `upper`, in milliseconds if `is_time`. */
export async function materializeBuckets({ engine }: BuildContext): Promise<void> {
  const unit = `coalesce(unit, regexp_extract(lower(histogram_name), '[_.]([a-z]{2,})$', 1))`;
  const factors = UNITS.map(([factor, names]) => `when regexp_full_match(${unit}, '${names}') then ${factor}::double`);
  await engine.materialize(
    'buckets',
    `with named as (
      select *, ${HISTOGRAM_NAME} as histogram_name, case ${factors.join(' ')} end as factor
      from ((${CLASSIC_BUCKETS}) union all by name (${ANNOTATED_BUCKETS})) as buckets
      join streams using (stream_id)
      where rate > 0
    )
    select
      stream_id, ${WORKLOAD}, minute_at, histogram_name, rate,
      factor is not null as is_time,
      lower * coalesce(factor, 1) as lower,
      upper * coalesce(factor, 1) as upper
    from named`,
  );
}

/**
 * A query for the `value` of each `percentile` of some buckets, by workload, minute and `keys`. As in PromQL,
 * observations are taken to be spread evenly in a bucket, and those above the highest bound to be at it.
 */
export function percentilesOf(buckets: string, keys: readonly string[] = []): string {
  const distribution = [WORKLOAD, 'minute_at', ...keys].join(', ');
  return `
    with merged as (
      select ${distribution}, upper, max(lower) as lower, sum(rate) as rate from ${buckets} group by all
    ),
    running as (
      select
        *,
        (sum(rate) over (partition by ${distribution} order by upper))::double as below,
        (sum(rate) over (partition by ${distribution}))::double as total
      from merged
    ),
    located as (
      select *, least(1, 1 - (below - total * percentile / 100) / rate::double) as position
      from running cross join unnest([${PERCENTILES}]) as wanted (percentile)
      where below >= total * (percentile / 100 - ${TOLERANCE})
    )
    select
      ${distribution}, percentile,
      arg_min(case when isinf(upper) then lower else lower + (upper - lower) * position end, upper) as value
    from located
    group by all`;
}
