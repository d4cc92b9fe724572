import { DAY, HOUR } from '../../support/duration.js';
import { type Micros, toMicros } from '../../support/time.js';
import { SERIES, sameSeries, seriesOf } from '../metrics/series.js';
import type { BuildContext } from '../table.js';
import { crossed, excess, type SeenRange } from './range.js';

/** An anomaly that continues is not reported again, so an hour depends on the scores of this much time before it. */
export const SCORED_BEFORE = 2 * HOUR;

/** The least history that a range is trusted on. */
const LEAST = { hours: 2, readings: 30, hoursOfMeans: 24, days: 3 };
/** A range of a few values, such as one a day, needs this many times the margin. */
export const FEW_VALUES = 10;

/** The range of all earlier readings, in the columns of `candidateHours`. The longer the history, the less the leeway. */
export function readingRange(margin: number): SeenRange {
  return { low: 'lowest', high: 'highest', leeway: `${margin} / sqrt(hours)` };
}

/**
 * A query for the hours from `first` to `last` whose minutes need to be read. They hold a spike, follow an hour whose mean
 * was unusual, or have too little history to tell.
 */
export function candidateHours(context: BuildContext, first: Micros, last: Micros): string {
  const { sql, config, wanted } = context;
  const { margin } = config.anomalies;
  const [hour, day, history] = [toMicros(HOUR), toMicros(DAY), toMicros(config.anomalies.history)];
  const from = first - toMicros(SCORED_BEFORE);

  const readings = readingRange(margin);
  const means = { ...readings, low: 'lowest_mean', high: 'highest_mean' };
  const season = {
    low: 'lowest_of_season',
    high: 'highest_of_season',
    leeway: `${sql.number(FEW_VALUES * margin)} / sqrt(days)`,
    leastWidth: `(highest_mean - lowest_mean) / ${FEW_VALUES}`,
  };
  const inOrder = `partition by ${SERIES} order by hour_micros`;
  const before = (hours: number) => `${inOrder} range between ${hours * hour} preceding and ${hours * hour} preceding`;
  const ofLastHour = (value: string) => `max(${value}) over (${before(1)})`;

  return `
    with hourly as ${sql.inlined}(
      select ${sql.micros('window_start')} as hour_micros, * from metric_hours
    ),
    -- The hours that are in every scored hour's history become one row, which leaves little to sort.
    periods as (
      select
        ${SERIES},
        case when hour_micros >= ${last - history} and hour_micros < ${from} then ${from - hour} else hour_micros end as period_micros,
        min(min_value) as min_value,
        max(max_value) as max_value,
        min(avg_value) as min_mean,
        max(avg_value) as max_mean,
        max_by(avg_value, hour_micros) as mean,
        count(*) as hour_count,
        sum(reading_count) as reading_count
      from hourly
      where hour_micros <= ${last}
      group by ${SERIES}, period_micros
    ),
    ranges as (
      select
        ${SERIES}, period_micros as hour_micros, min_value, max_value, mean,
        min(min_value) over past as lowest,
        max(max_value) over past as highest,
        min(min_mean) over past as lowest_mean,
        max(max_mean) over past as highest_mean,
        last(mean) over past as last_mean,
        sum(hour_count) over past as hours,
        sum(reading_count) over past as readings
      from periods
      window past as (partition by ${SERIES} order by period_micros range between ${history} preceding and 1 preceding)
    ),
    seasons as (
      select
        ${seriesOf('current')}, current.hour_micros,
        min(earlier.avg_value) as lowest_of_season,
        max(earlier.avg_value) as highest_of_season,
        count(*) as days
      -- The filter spares the join those times of day that no scored hour has.
      from (select * from hourly where (hour_micros + ${day - (from % day)}) % ${day} <= ${last - from}) as earlier
      join (select * from hourly where window_start >= ${sql.timestamp(`${from}`)}) as current
        on ${sameSeries(sql, 'earlier', 'current')} and earlier.hour_micros % ${day} = current.hour_micros % ${day}
      where current.hour_micros - earlier.hour_micros between 1 and ${history}
      group by ${seriesOf('current')}, current.hour_micros
      having count(*) >= ${LEAST.days}
    ),
    histories as (
      select
        ranges.*, lowest_of_season, highest_of_season, days,
        coalesce(hours >= ${LEAST.hours} and readings >= ${LEAST.readings}, false) as has_history
      from ranges
      left join seasons on ${sameSeries(sql, 'ranges', 'seasons')} and ranges.hour_micros = seasons.hour_micros
      where ranges.hour_micros >= ${from}
    ),
    scored as (
      select
        *,
        case when has_history then greatest(${excess('max_value', readings)}, ${excess('min_value', readings)}) end as spike_score,
        case when has_history and hours >= ${LEAST.hoursOfMeans} then ${excess('mean', means)} end as level_score,
        ${excess('mean', season)} as season_score
      from histories
    ),
    findings as (
      select
        *,
        greatest(spike_score, level_score, season_score, 0) as hour_score,
        case
          when spike_score > 1 then null
          when level_score > 1 then ${finding(context, 'level', 'last_mean', means)}
          when season_score > 1 then ${finding(context, 'season', 'lowest_of_season / 2 + highest_of_season / 2', season)}
        end as finding
      from scored
    ),
    -- A mean is known only once its hour is over, and is reported only if the hour before was normal.
    followed as (
      select
        *,
        coalesce(${ofLastHour('hour_score')}, 0) as last_score,
        case when coalesce(max(hour_score) over (${before(2)}), 0) <= 1 then last(finding) over (${before(1)}) end as last_finding
      from findings
    )
    select
      row_number() over (order by ${SERIES}, hour_micros) as hour_id,
      ${SERIES}, hour_micros, has_history, lowest, highest, hours, last_mean, last_score, last_finding
    from followed
    where ${wanted(sql.timestamp('hour_micros'))} and (not has_history or spike_score > 1 or last_finding is not null)`;
}

function finding({ sql }: BuildContext, kind: string, baseline: string, range: SeenRange): string {
  return sql.struct({
    kind: sql.text(kind),
    mean: 'mean',
    baseline,
    threshold: crossed('mean', range),
    score: `${kind}_score`,
  });
}
