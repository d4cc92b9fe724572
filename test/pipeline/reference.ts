import { createHash } from 'node:crypto';

/* Silver and Gold by brute force, straight from their definitions. Events carry their time as `micros`. */

const SEVERITIES = ['LOW', 'MEDIUM', 'HIGH', 'CRITICAL'];
const STATUSES = ['firing', 'acknowledged', 'resolved'];

const compare = (a, b) => (a === b ? 0 : a === null ? 1 : b === null ? -1 : a < b ? -1 : 1);
const by =
  (...keys) =>
  (a, b) =>
    keys.map((key) => compare(key(a) ?? null, key(b) ?? null)).find((order) => order !== 0) ?? 0;
const field = (name) => (row) => row[name];
const highest = (values) => (values.length > 0 ? Math.max(...values) : null);
const isFiring = (event) => event.event_type === 'alert' && (event.status ?? 'firing') === 'firing';

function groups(rows, keyOf) {
  const grouped = new Map();
  for (const row of rows) grouped.set(keyOf(row), [...(grouped.get(keyOf(row)) ?? []), row]);
  return [...grouped];
}

function fingerprintOf({ fingerprint, alert_type, application_id, host_id, labels }) {
  const sorted = labels ? `|${JSON.stringify(labels, Object.keys(labels).sort())}` : '';
  const text = `${alert_type}|${application_id}|${host_id ?? ''}${sorted}`;
  return fingerprint ?? createHash('sha256').update(text).digest('hex').slice(0, 16);
}

export function referenceSilver(events, { window }) {
  const width = window * 1000;
  const alerts = events.filter(({ event_type }) => event_type === 'alert');
  return groups(alerts, (alert) => `${fingerprintOf(alert)} ${Math.floor(alert.micros / width)}`)
    .flatMap(([, members]) => {
      const order = [
        'micros',
        'alert_id',
        'application_id',
        'host_id',
        'alert_type',
        'severity',
        'threshold',
        'current_value',
      ];
      const firings = members.filter(isFiring).sort(by(...order.map(field)));
      const [first] = firings;
      if (!first) return [];
      const values = firings.flatMap(({ current_value }) => current_value ?? []);
      const statusOf = (alert) => alert.status ?? 'firing';
      return {
        fingerprint: fingerprintOf(first),
        window_start: Math.floor(first.micros / width) * width,
        window_end: (Math.floor(first.micros / width) + 1) * width,
        ...Object.fromEntries(order.slice(1).map((name) => [name, first[name] ?? null])),
        first_seen_timestamp: first.micros,
        last_seen_timestamp: firings.at(-1).micros,
        suppressed_count: firings.length - 1,
        max_severity: SEVERITIES.findLast((severity) => firings.some((alert) => alert.severity === severity)) ?? null,
        max_value: highest(values),
        last_value: values.at(-1) ?? null,
        status: statusOf(members.sort(by(field('micros'), (alert) => STATUSES.indexOf(statusOf(alert)))).at(-1)),
      };
    })
    .sort(by(field('fingerprint'), field('window_start')));
}

export function referenceGold(events, silver, { lookback, lookback_by_alert_type, forward, isolate_hosts }) {
  return silver.map((alert) => {
    const time = alert.first_seen_timestamp;
    const start = time - (lookback_by_alert_type[alert.alert_type] ?? lookback) * 1000;
    const isOwnHost = ({ host_id }) => !isolate_hosts || !host_id || !alert.host_id || host_id === alert.host_id;
    const evidence = events.filter(
      (event) =>
        event.application_id === alert.application_id &&
        isOwnHost(event) &&
        event.micros >= start &&
        event.micros <= time + forward * 1000,
    );
    const ofType = (type) => evidence.filter(({ event_type }) => event_type === type);
    const logs = (level) => ofType('log').filter(({ log_level }) => log_level === level);
    const codes = (level) =>
      Object.fromEntries(
        groups(logs(level).filter(field('error_code')), field('error_code')).map(([code, some]) => [code, some.length]),
      );
    const uncoded = (level) => logs(level).filter(({ error_code }) => !error_code).length;
    const stats = Object.fromEntries(
      groups(ofType('metric'), field('metric_name')).map(([name, readings]) => [name, statistics(readings)]),
    );
    const orNull = (value) => (Object.keys(value).length > 0 ? value : null);
    const warnings = { warnings: codes('WARN'), uncoded_warnings: uncoded('WARN'), uncoded_errors: uncoded('ERROR') };

    return {
      fingerprint: alert.fingerprint,
      alert_timestamp: time,
      alert_id: alert.alert_id,
      suppressed_count: alert.suppressed_count,
      correlated_deployments: orNull(
        ofType('deployment')
          .sort(by(field('micros'), field('deployment_id'), field('version')))
          .map(({ deployment_id, version, micros }) => ({
            deployment_id,
            version,
            change_type: null,
            timestamp: micros,
          })),
      ),
      error_summary: orNull(codes('ERROR')),
      warning_summary: logs('WARN').length + uncoded('ERROR') > 0 ? warnings : null,
      metric_stats: orNull(stats),
      metric_summary: {
        cpu_max: stats.cpu_percent?.max ?? null,
        cpu_avg: stats.cpu_percent?.avg ?? null,
        memory_max: stats.memory_percent?.max ?? null,
        error_rate_max: stats.error_rate?.max ?? null,
      },
      prior_alert_count: evidence.filter(
        (event) => isFiring(event) && event.micros <= time && event.alert_id !== alert.alert_id,
      ).length,
    };
  });
}

function statistics(readings) {
  const [values, times] = [readings.map(field('metric_value')), readings.map(field('micros'))];
  const valueAt = (time) => highest(readings.filter(({ micros }) => micros === time).map(field('metric_value')));
  return {
    min: Math.min(...values),
    avg: values.reduce((sum, value) => sum + value) / values.length,
    max: Math.max(...values),
    first: valueAt(Math.min(...times)),
    last: valueAt(Math.max(...times)),
    count: values.length,
  };
}
