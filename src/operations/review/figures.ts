import type { ReviewConfig } from '../../config/config.js';
import { WEEKDAYS } from '../../config/muting.js';
import { parseHours } from '../../config/sections/review.js';
import type { Engine } from '../../engine/engine.js';
import { DAY, HOUR, MINUTE } from '../../support/duration.js';
import type { Range } from '../../support/ranges.js';
import type { Millis } from '../../support/time.js';
import { zoneOffset } from '../../support/zones.js';
import { severityOfRank, severityRank } from '../../tables/alerts/severity.js';
import type { Rule } from './types.js';

/** A rule always fires if it does for this share of the time, and for longer than one outage is likely to last. */
const ALWAYS = { share: 0.9, length: 6 * HOUR };
/** Clocks change only on the quarter hour. */
const QUARTER = 15 * MINUTE;

/** Describes each rule, and keeps the same rows as the temporary table `review_rules`. */
export async function describeRules(
  engine: Engine,
  [from, to]: Range,
  working: ReviewConfig,
  flapWindow: Millis,
): Promise<Rule[]> {
  await loadZoneOffsets(engine, working.timezone);
  const latest = (setting: string) => `arg_max(${setting}, (start_at, episode_id)) filter (${setting} is not null)`;
  await engine.materialize(
    'review_rules',
    `with placed as (
      select
        *,
        start_at + zone_offset as local_start,
        -- Alerts of one rule overlap, and that time counts once.
        max(until) over (
          partition by rule_id order by start_at, episode_id rows between unbounded preceding and 1 preceding
        ) as counted_until
      from review_episodes
      join review_offsets on quarter = start_at // ${QUARTER}
    ),
    totals as (
      select
        rule_id, alert_type, severity_label,
        bool_and(has_alertname) as has_alertname,
        max(${severityRank('severity')}) as severity_rank,
        ${latest('own_for')} as present_for,
        coalesce(${latest('own_keep')}, case when present_for is not null then 0 end) as present_keep,
        count(*) as episodes,
        count(*) filter (not is_resolved) as unresolved,
        median(until - start_at) filter (is_resolved) as median_length,
        max(until - start_at) filter (is_resolved) as longest_length,
        count(*) filter (follows_resolve and pause <= ${flapWindow}) as flaps,
        count(*) filter (not ${isWorkingTime('local_start', working)}) as out_of_hours,
        sum(greatest(0, least(until, ${to}) - greatest(start_at, counted_until, ${from}))) as firing_time
      from placed
      group by rule_id, alert_type, severity_label
    )
    select *, firing_time / ${Math.max(to - from, 1)} as firing_share from totals`,
  );
  return engine.rows<Rule>(`
    select
      rule_id, has_alertname,
      concat(alert_type, '{severity="' || severity_label || '"}') as rule,
      alert_type, severity_label,
      ${severityOfRank('severity_rank')} as severity,
      present_for / 1000 as for_seconds,
      present_keep / 1000 as keep_firing_for_seconds,
      episodes, unresolved,
      median_length / 1000 as median_seconds,
      longest_length / 1000 as longest_seconds,
      flaps,
      out_of_hours / episodes as out_of_hours_share,
      firing_share,
      firing_share >= ${ALWAYS.share} and firing_time >= ${ALWAYS.length} as always_fires
    from review_rules
    order by rule_id`);
}

async function loadZoneOffsets(engine: Engine, timezone: string): Promise<void> {
  const quarters = await engine.rows<{ quarter: number }>(
    `select distinct start_at // ${QUARTER} as quarter from review_episodes`,
  );
  await engine.load('review_offsets', { quarter: 'long', zone_offset: 'long' }, [
    quarters.map(({ quarter }) => ({ quarter, zone_offset: zoneOffset(timezone, quarter * QUARTER) })),
  ]);
}

/** Time is counted from the start of the shift, so one that passes midnight belongs to the day on which it began. */
function isWorkingTime(localTime: string, { working_hours, working_days }: ReviewConfig): string {
  const [start, length] = parseHours(working_hours) ?? [0, DAY];
  const shifted = `(${localTime} - ${start})`;
  const weekday = `(${shifted} // ${DAY} + ${WEEKDAYS.indexOf('thu')}) % 7`; // The epoch was a Thursday.
  return `(${shifted} % ${DAY} < ${length} and ${weekday} in (${working_days.map((day) => WEEKDAYS.indexOf(day)).join(', ')}))`;
}
