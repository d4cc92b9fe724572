import type { Config } from '../../config/config.js';
import { shortHash } from '../../engine/sql.js';
import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { SERIES_KEY } from '../metrics/series.js';
import { reading } from '../sql/text.js';
import type { BuildContext, Input } from '../table.js';
import { goldAnomalies } from './gold-anomalies.js';
import { ruled } from './rules.js';

/** An anomaly fires at the end of its minute, so that the incident's lookback holds the reading itself. */
const DELAY = MINUTE;

/** The input that `withAnomalyAlerts` needs, for rows that read alerts so far back. None if the option is off. */
export function anomalyInputs({ anomalies }: Config, before = 0): Record<string, Input> {
  return anomalies.alert ? { anomalies: { table: goldAnomalies, before: before + DELAY } } : {};
}

/** What the firings depend on besides the anomalies themselves. */
export function anomalySettings({ anomalies }: Config): Record<string, unknown> {
  return anomalies.alert ? { anomaly_alerts: anomalies.rules } : {};
}

/** The name of a relation that holds `alert_events` and, if the option is on, a firing for each anomaly. */
export async function withAnomalyAlerts({ engine, sql, config: { anomalies } }: BuildContext): Promise<string> {
  if (!anomalies.alert) return 'alert_events';
  const at = sql.micros('window_start');
  const nothing = `cast(null as ${sql.type('string')})`;
  const firing = {
    timestamp: sql.timestamp(`${at} + ${toMicros(DELAY)}`),
    fingerprint: nothing,
    alert_id: shortHash(sql, [at, ...SERIES_KEY]),
    application_id: 'application_id',
    host_id: 'host_id',
    alert_type: "metric_name || '_anomaly'",
    severity: ruled(sql, anomalies.rules, 'severity'),
    status: "'firing'",
    threshold: 'threshold',
    current_value: 'value',
    environment: nothing,
    labels: 'labels',
    message: `concat(metric_name, ' is ', ${reading(sql, 'value')}, ' against a baseline of ', ${reading(sql, 'baseline')}, '. ', recommendation)`,
  };
  await engine.createView(
    'all_alerts',
    `select ${Object.keys(firing).map(sql.name).join(', ')} from alert_events
    union all
    select ${Object.values(firing).join(', ')} from anomalies`,
  );
  return 'all_alerts';
}
