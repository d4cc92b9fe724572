import { IS_RATE, LATENCIES, SERIES, sameSeries } from '../../metrics/series.js';
import { oneLine, reading } from '../../sql/text.js';
import { workloadKey } from '../../sql/workload.js';
import { minuteOf, RECENT_MINUTES, shifts } from '../periods.js';
import type { EvidenceContext, EvidenceKind } from './kind.js';
import { ramp } from './strength.js';

/** An anomaly that began up to so many minutes ago counts, if it lasts. */
const OLDEST = 30;
/** The kinds of metric that move with whatever happens in other services. Most counters count work done, so they do too. */
const IS_SYMPTOM = `(category in ('latency', 'errors', 'traffic') or (category = 'other' and ${IS_RATE}))`;

export const metric = anomalyEvidence({ name: 'metric', weight: 1, isSymptom: false });
export const metricSymptom = anomalyEvidence({ name: 'metric_symptom', weight: 0.4, isSymptom: true });

function anomalyEvidence(kind: Omit<EvidenceKind, 'query'>): EvidenceKind {
  const condition = kind.isSymptom ? IS_SYMPTOM : `not ${IS_SYMPTOM}`;
  return { ...kind, query: (context) => lastingAnomalies(context, `${kind.name}_anomalies`, condition) };
}

/** The anomalies still past their threshold at the latest reading, so that a past fault is not blamed for the next. */
async function lastingAnomalies({ engine, sql, alertMinutes }: EvidenceContext, name: string, condition: string) {
  const minute = minuteOf(sql, 'window_start');
  const numbered = `select ${sql.rowId} as anomaly_id, ${minute} as began, * from anomalies where ${condition}`;
  if ((await engine.materialize(name, numbered)) === 0) return undefined;
  const change = 'abs(latest / 2 - baseline / 2) / nullif(greatest(abs(latest), abs(baseline)) / 2, 0)';
  return `
    with readings as (
      select anomaly_id, began, at_minute, avg_value
      from (select ${minute} as at_minute, ${SERIES}, avg_value from metric_minutes) as minutes
      join ${name} on ${sameSeries(sql, 'minutes', name)} and at_minute between began and began + ${OLDEST - 1}
    ),
    latest_readings as (
      select anomaly_id, at_minute + shift as minute_number, min_by(avg_value, shift) as latest
      from readings cross join ${shifts(1, RECENT_MINUTES)}
      where at_minute + shift <= began + ${OLDEST}
      group by anomaly_id, at_minute + shift
    )
    select
      minute_number, ${workloadKey(sql)} as suspect,
      -- A percentage says how much of a resource is at stake. Of any other reading, only the relative change is known.
      confidence * case
        when lower(metric_name) like '%percent%' or lower(metric_name) like '%pct%' then ${ramp('abs(latest - baseline)', 0, 50)}
        -- The errors and latency of a whole workload are what its users see.
        when host_id is null and metric_name = 'error_rate' then ${ramp('latest - baseline', 0, 0.2)}
        when host_id is null and metric_name in (${LATENCIES.map(sql.text)}) and latest > baseline then ${ramp(change, 0, 1)}
        else ${ramp(`coalesce(${change}, 0)`, 0, 1)} / 2
      end as strength,
      ${oneLine(sql, 'metric_name')} || coalesce(' on ' || ${oneLine(sql, 'host_id')}, '')
        || ' is at ' || ${reading(sql, 'latest')} || ', against ' || ${reading(sql, 'baseline')} || ' before' as description
    from latest_readings
    semi join ${alertMinutes} using (minute_number)
    join ${name} using (anomaly_id)
    where case when value > threshold then latest > threshold else latest < threshold end`;
}
