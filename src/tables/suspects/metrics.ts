import { oneLine, reading } from '../incidents/text.js';
import { SERIES, sameSeries } from '../metrics/series.js';
import type { BuildContext } from '../table.js';
import { finding } from './finding.js';
import { minuteOf, RECENT_MINUTES, shifts } from './periods.js';
import { ramp } from './strength.js';

/** An anomaly that began up to so many minutes ago counts, if it lasts. */
const OLDEST = 30;
/** The kinds of metric that move with whatever happens in other services. */
const SYMPTOMS = "('latency', 'errors', 'traffic')";

/**
 * Queries for the anomalies whose series is still past the threshold at its latest reading, so that a fault which has
 * passed is not blamed for the next.
 */
export async function lastingAnomalies({ engine, sql }: BuildContext): Promise<string[]> {
  const minute = minuteOf(sql, 'window_start');
  const count = await engine.keep(
    'candidate_anomalies',
    `select *, dense_rank() over (order by ${SERIES}) as series_id
    from (
      select ${minute} + shift as minute_number, ${minute} as began, ${SERIES}, value, baseline, threshold, confidence, category
      from anomalies cross join ${shifts(1, OLDEST)}
    ) as shifted
    semi join moments using (minute_number)`,
  );
  if (count === 0) return [];
  await engine.keep(
    'lasting_anomalies',
    `with unusual_series as (select distinct series_id, ${SERIES} from candidate_anomalies),
    latest_readings as (
      select series_id, ${minute} + shift as minute_number, min_by(avg_value, shift) as latest
      from metric_minutes
      join unusual_series on ${sameSeries(sql, 'metric_minutes', 'unusual_series')}
      cross join ${shifts(1, RECENT_MINUTES)}
      group by series_id, ${minute} + shift
    )
    select *
    from candidate_anomalies
    join latest_readings using (series_id, minute_number)
    where case when value > threshold then latest > threshold else latest < threshold end`,
  );
  const change = 'abs(latest / 2 - baseline / 2) / nullif(greatest(abs(latest), abs(baseline)) / 2, 0)';
  // A percentage says how much of a resource is at stake. Of any other reading, only the relative change is known.
  const size = `case
    when lower(metric_name) like '%percent%' or lower(metric_name) like '%pct%' then ${ramp('abs(latest - baseline)', 0, 50)}
    else ${ramp(`coalesce(${change}, 0)`, 0, 1)} / 2 end`;
  const parts = {
    strength: `confidence * ${size}`,
    words: `${oneLine(sql, 'metric_name')} || coalesce(' on ' || ${oneLine(sql, 'host_id')}, '')
      || ' is at ' || ${reading(sql, 'latest')} || ', against ' || ${reading(sql, 'baseline')} || ' before'`,
  };
  return [
    `select ${finding(sql, 'metric', parts)} from lasting_anomalies where category not in ${SYMPTOMS}`,
    `select ${finding(sql, 'metric_symptom', parts)} from lasting_anomalies where category in ${SYMPTOMS}`,
  ];
}
