import { MINUTE } from '../../../support/duration.js';
import { toMicros } from '../../../support/time.js';
import { WORKLOAD } from '../../sql/workload.js';
import { shifts } from '../../suspects/periods.js';
import type { BuildContext } from '../../table.js';
import { SERIES, sameSeries } from '../series.js';

/*
 * A step is the time between two samples of a counter. It belongs to the minute in which it ends, so that later data
 * never changes a minute. With a sample every 20 s:
 *
 *   10:00:50  10:01:10  10:01:30  10:01:50
 *      100       130       5         25        the minute 10:01 has (30 + 5 + 20) / 60 s
 *
 * A minute holds its end and not its start, as a range does in PromQL. Times here are microseconds.
 */

/** Samples further apart give no rate. It allows for a scrape every five minutes that comes late. */
export const LONGEST_STEP = 6 * MINUTE;
/** A rate may be carried on from an earlier step, and the step before that one says whether the series was new. */
export const RATE_LOOKBACK = 3 * LONGEST_STEP + MINUTE;

const [ONE_MINUTE, LONGEST] = [toMicros(MINUTE), toMicros(LONGEST_STEP)];
/** A series has ended once it has been silent for so many of its own steps. */
const OVERDUE = 1.1;
/** Larger samples could overflow a sum. */
const LARGEST = '1e18';

const IS_DELTA = `contains(labels, '"metric_kind":"delta"')`;
const IS_COUNTED = `(contains(labels, '"metric_kind":"counter"') or ${IS_DELTA})`;

/** An aggregate whose last digit does not depend on the order of the rows. */
export function exactSum(value: string, condition = 'true'): string {
  return `list_sum(list_sort(list(${value}) filter (${condition})))`;
}

/**
 * Makes `streams`, the counters, and returns how many there are. Processes that report the same series are told apart
 * by their pod and by when their count began.
 */
export function materializeStreams({ engine }: BuildContext): Promise<number> {
  return engine.materialize(
    'streams',
    `select
      *,
      row_number() over () as stream_id,
      dense_rank() over (order by ${WORKLOAD}, metric_name) as metric_id,
      dense_rank() over (order by ${WORKLOAD}, metric_name, host_id, pod_id) as sender_id
    from (
      select distinct ${SERIES}, pod_id, ${IS_DELTA} as is_delta, case when not is_delta then starts_at end as counts_from
      from metric_events
      where ${IS_COUNTED}
    )`,
  );
}

/** Makes `steps`: each sample's `increase`, its buckets, and those to subtract from them. A delta has no `from_at` unless it says so. */
export async function materializeSteps({ engine, sql }: BuildContext): Promise<void> {
  await engine.materialize(
    'steps',
    `with samples as (
      -- Of several at one instant, the highest stands, so a duplicate adds nothing.
      select
        stream_id, sender_id, is_delta, epoch_us("timestamp") as to_at,
        max(metric_value) as value, min(epoch_us(starts_at)) as began_at, max(annotations) as histogram
      from metric_events as events
      join streams on ${sameSeries(sql, 'events', 'streams')} and events.pod_id is not distinct from streams.pod_id
        and counts_from is not distinct from case when not contains(events.labels, '"metric_kind":"delta"') then starts_at end
      where abs(metric_value) < ${LARGEST}
      group by all
    ),
    pairs as (
      select
        *,
        lag(to_at) over stream as previous_at,
        lag(value) over stream as previous_value,
        lag(histogram) over stream as previous_histogram,
        coalesce(not is_delta and to_at - previous_at <= ${LONGEST}, false) as follows,
        follows and value >= previous_value as continues
      from samples
      window stream as (partition by stream_id order by to_at)
    )
    select
      stream_id, sender_id, is_delta, to_at, histogram,
      (to_at - 1) // ${ONE_MINUTE} * ${ONE_MINUTE} as minute_at,
      case when follows then previous_at when to_at - began_at between 1 and ${LONGEST} then began_at end as from_at,
      case when continues then value - previous_value else value end as increase,
      case when continues then previous_histogram end as subtracted,
      continues
    from pairs
    where is_delta or from_at is not null`,
  );
}

/** A query for each cumulative counter's minutes. */
const CUMULATIVE_MINUTES = `
  select
    stream_id, minute_at,
    ${exactSum('increase')} as increase,
    sum(to_at - from_at)::bigint as covered,
    min(from_at) as first_at,
    max(to_at) as last_at,
    arg_max(to_at - from_at, to_at) as step_length,
    first_at is distinct from lag(last_at) over stream as is_new,
    lead(minute_at) over stream as next_minute_at
  from steps
  where not is_delta
  group by stream_id, minute_at
  window stream as (partition by stream_id order by minute_at)`;

/** The same for deltas. A sender leaves out a series that counted nothing, so the times are those of its whole metric. */
const DELTA_MINUTES = `
  with exports as (
    select
      sender_id, minute_at,
      min(from_at) as stated_at,
      max(to_at) as last_at,
      lag(last_at) over sender as previous_at,
      lead(minute_at) over sender as next_minute_at
    from steps
    where is_delta
    group by sender_id, minute_at
    window sender as (partition by sender_id order by minute_at)
  ),
  periods as (
    select
      *,
      coalesce(last_at - previous_at > ${LONGEST}, true) as is_new,
      case
        when is_new then coalesce(stated_at, last_at - ${ONE_MINUTE})
        when stated_at is null then previous_at
        else greatest(previous_at, least(stated_at, minute_at))
      end as first_at
    from exports
  ),
  increases as (
    select stream_id, sender_id, minute_at, ${exactSum('increase')} as increase from steps where is_delta group by all
  )
  select
    stream_id, minute_at, increase, last_at - first_at as covered, first_at, last_at, covered as step_length,
    is_new, next_minute_at
  from increases join periods using (sender_id, minute_at)`;

/**
 * Makes `rates`: each stream's `rate` a second in each minute, which can be added up over a workload. It is the
 * increase of the minute `measured_at`, times `weight`.
 */
export async function materializeRates({ engine }: BuildContext): Promise<void> {
  await engine.materialize(
    'rates',
    `with measured as materialized (
      select minutes.*, metric_id, last_at + ${OVERDUE} * step_length as overdue_at
      from ((${CUMULATIVE_MINUTES}) union all by name (${DELTA_MINUTES})) as minutes
      join streams using (stream_id)
    ),
    latest as (select metric_id, minute_at, max(last_at) as latest_at from measured group by all),
    -- A rate stands until the next sample is overdue, or a workload's sum would dip whenever some pod's is still to come.
    carried as (
      select * replace (minute_at + shift * ${ONE_MINUTE}::bigint as minute_at), minute_at as measured_at
      from (from measured where next_minute_at is distinct from minute_at + ${ONE_MINUTE})
      cross join ${shifts(1, LONGEST_STEP / MINUTE)}
    ),
    standing as (
      select *, minute_at as measured_at from measured join latest using (metric_id, minute_at)
      union all by name
      select * from carried join latest using (metric_id, minute_at)
      where overdue_at >= latest_at and coalesce(minute_at < next_minute_at, true)
        -- Series that are sampled at the same instants are never late.
        and last_at + step_length <> latest_at
    ),
    -- A series that begins or ends counts for its part of the minute, so that a rollout does not double the traffic.
    lifetimes as (
      select
        *,
        greatest(latest_at - ${ONE_MINUTE}, case when is_new then first_at end) as alive_from,
        case when overdue_at >= latest_at then latest_at else last_at + step_length // 2 end as alive_to,
        latest_at - min(alive_from) over (partition by metric_id, minute_at) as observed
      from standing
    )
    select
      stream_id, minute_at, measured_at,
      (alive_to - alive_from) / observed / (covered / 1e6) as weight,
      increase * weight as rate
    from lifetimes`,
  );
}
