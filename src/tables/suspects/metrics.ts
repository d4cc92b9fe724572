import { SERIES, sameSeries } from '../metrics/series.js';
import { oneLine, reading } from '../sql/text.js';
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
  const began = `select ${sql.rowId} as anomaly_id, ${minute} as began, * from anomalies`;
  if ((await engine.materialize('begun', began)) === 0) return [];
  await engine.materialize(
    'lasting_anomalies',
    `with readings as (
      select anomaly_id, began, at_minute, avg_value
      from (select ${minute} as at_minute, ${SERIES}, avg_value from metric_minutes) as minutes
      join begun on ${sameSeries(sql, 'minutes', 'begun')} and at_minute between began and began + ${OLDEST - 1}
    ),
    latest_readings as (
      select anomaly_id, at_minute + shift as minute_number, min_by(avg_value, shift) as latest
      from readings cross join ${shifts(1, RECENT_MINUTES)}
      where at_minute + shift <= began + ${OLDEST}
      group by anomaly_id, at_minute + shift
    )
    select minute_number, application_id, host_id, metric_name, latest, baseline, confidence, category
    from latest_readings
    semi join moments using (minute_number)
    join begun using (anomaly_id)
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
