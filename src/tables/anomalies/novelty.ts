import { HOUR, MINUTE } from '../../support/duration.js';
import { type Micros, toMicros } from '../../support/time.js';
import { bucketOf, SERIES, sameSeries } from '../metrics/series.js';
import type { BuildContext } from '../table.js';
import { candidateHours, readingRange } from './hours.js';
import { JUMP_BASELINE, jumps } from './jumps.js';
import { crossed, excess } from './range.js';

/** While an anomaly lasts, it gets another row only where it is this many times as strong. */
const ESCALATION = 2;
/** A jump is over after so long without one. */
const JUMP_PAUSE = 5 * MINUTE;

/** A query for the minutes at which a series leaves the range of its past; undefined if there are none. */
export async function novelties(context: BuildContext): Promise<string | undefined> {
  const { engine, sql, config, wanted } = context;
  const at = sql.micros('window_start');
  const [span] = await engine.rows<{ first_micros: Micros | null; last_micros: Micros }>(
    `select min(${at}) as first_micros, max(${at}) as last_micros from metric_hours where ${wanted('window_start')}`,
  );
  if (!span || span.first_micros === null) return undefined;
  const hours = candidateHours(context, span.first_micros, span.last_micros);
  if ((await engine.materialize('candidate_hours', hours)) === 0) return undefined;

  const range = readingRange(config.anomalies.margin);
  const earlier = (length: number) =>
    `max(score) over (partition by hour_id order by at_micros range between ${toMicros(length)} preceding and 1 preceding)`;
  return `
    with hours_to_read as (
      select hour_id, ${SERIES}, hour_micros as read_micros from candidate_hours
      union all
      select hour_id, ${SERIES}, hour_micros - ${toMicros(HOUR)} from candidate_hours where not has_history
    ),
    picked_minutes as (
      select hour_id, ${at} as at_micros, avg_value, min_value, max_value
      from metric_minutes
      join hours_to_read
        on ${sameSeries(sql, 'metric_minutes', 'hours_to_read')} and ${bucketOf(sql, at, HOUR)} = read_micros
    ),
    candidate_minutes as (
      select picked_minutes.*, hour_micros, has_history
      from picked_minutes
      join candidate_hours using (hour_id)
      where at_micros >= hour_micros - ${toMicros(JUMP_BASELINE)}
    ),
    extremes as (
      select
        *,
        case when max_value - highest >= lowest - min_value then max_value else min_value end as value
      from (select hour_id, at_micros, min_value, max_value from candidate_minutes where has_history) as minutes
      join candidate_hours using (hour_id)
    ),
    outliers as (
      select
        hour_id, at_micros, 'spike' as kind, value, last_mean as baseline,
        ${crossed('value', range)} as threshold,
        ${excess('value', range)} as score
      from extremes
      union all
      select * from (${jumps(context, 'candidate_minutes')}) as jumps
    ),
    episodes as (
      select
        outliers.*,
        greatest(last_score, case kind when 'jump' then ${earlier(JUMP_PAUSE)} else ${earlier(HOUR)} end) as earlier_score
      from outliers
      join candidate_hours using (hour_id)
      where score > 1
    ),
    first_minutes as (
      select hour_id, min(at_micros) as at_micros from candidate_minutes where at_micros >= hour_micros group by hour_id
    ),
    found as (
      select hour_id, at_micros, kind, value, baseline, threshold, score
      from episodes
      where earlier_score <= 1 or score > ${ESCALATION} * earlier_score
      union all
      select
        hour_id, at_micros,
        last_finding.kind, last_finding.mean, last_finding.baseline, last_finding.threshold, last_finding.score
      from first_minutes
      join candidate_hours using (hour_id)
      where last_finding is not null
    ),
    strongest_first as (
      select *, row_number() over (partition by hour_id, at_micros order by score desc, kind) as place from found
    )
    select
      ${sql.timestamp('at_micros')} as window_start, ${SERIES},
      kind, value, baseline, threshold, score, score as strength
    from strongest_first
    join candidate_hours using (hour_id)
    where place = 1`;
}
