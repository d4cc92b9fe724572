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

const MINUTE = 60_000_000;
const statusOf = (alert) => alert.status ?? 'firing';
const inTimeOrder = by(field('micros'), (alert) => STATUSES.indexOf(statusOf(alert)));
const episodeId = (fingerprint, start) =>
  createHash('sha256')
    .update(`${fingerprint}|${Math.floor(start / 1000)}`)
    .digest('hex')
    .slice(0, 16);
const endOf = ({ start = 1, end, micros }) => (end >= start && end <= micros ? end : micros);

/** The alerts, each with whether it `isIgnored` and its `effect`. Test data spans less than a day, and one environment. */
function judge(events) {
  const alerts = events.filter(({ event_type }) => event_type === 'alert');
  return groups(alerts, fingerprintOf).flatMap(([, all]) => {
    const isDated = (alert) => alert.start || (alert.end && statusOf(alert) === 'resolved');
    const upTo = (alert, minutes) =>
      all.filter(
        (other) => isDated(other) && other.micros <= alert.micros && other.micros >= alert.micros - minutes * MINUTE,
      );
    const endsIt = (alert, other) =>
      statusOf(other) === 'resolved' &&
      other.start === alert.start &&
      other.micros < alert.micros &&
      alert.micros - endOf(other) <= 15 * MINUTE;
    const isStale = (alert) =>
      isFiring(alert) &&
      alert.start !== undefined &&
      upTo(alert, 15).some((other) => endsIt(alert, other) || Math.min(other.start, other.micros) > alert.start);
    const stale = new Set(all.filter(isStale));
    const isOutdated = (alert) =>
      !isFiring(alert) &&
      Boolean(isDated(alert)) &&
      upTo(alert, 24 * 60).some(
        (other) => isFiring(other) && !stale.has(other) && other.start > (alert.start ?? alert.end),
      );
    const ignored = new Set(all.filter((alert) => stale.has(alert) || isOutdated(alert)));
    const stateAt = (alert) =>
      statusOf(
        upTo(alert, 30)
          .filter((other) => !ignored.has(other))
          .sort(inTimeOrder)
          .at(-1) ?? {},
      );
    return all.map((alert) => ({
      ...alert,
      isIgnored: ignored.has(alert),
      effect: stale.has(alert) ? stateAt(alert) : ignored.has(alert) ? null : statusOf(alert),
    }));
  });
}

/** Walks through each alert's deliveries one by one. `quiet` is in milliseconds. */
export function referenceEpisodes(events, quiet) {
  return groups(judge(events), fingerprintOf)
    .flatMap(([fingerprint, alerts]) => {
      const heard = [];
      let [current, openUntil] = [undefined, -1];
      for (const alert of alerts.sort(
        (a, b) =>
          inTimeOrder(a, b) ||
          compare(a.start ?? null, b.start ?? null) ||
          (a.isIgnored ? 1 : 0) - (b.isIgnored ? 1 : 0),
      )) {
        let id = alert.start && episodeId(fingerprint, alert.start);
        if (isFiring(alert) && !alert.isIgnored) {
          if (id || alert.micros > openUntil)
            current = { id: id ?? episodeId(fingerprint, alert.micros), isNamed: Boolean(id) };
          openUntil = alert.micros + quiet * 1000;
        }
        if (statusOf(alert) === 'resolved' && !alert.isIgnored) openUntil = -1;
        const hasFired = alerts.some((other) => isFiring(other) && other.start === alert.start);
        if (!id || (current && !current.isNamed && !hasFired && !alert.isIgnored)) id = current?.id;
        if (id) heard.push({ ...alert, id });
      }
      const episodes = groups(heard, field('id')).map(([episode_id, own]) => {
        const lastLive = own.findLastIndex((alert) => isFiring(alert) && !alert.isIgnored);
        const ends = own
          .slice(lastLive + 1)
          .filter((alert) => statusOf(alert) === 'resolved')
          .map(endOf);
        const starts = own.flatMap(({ start }) => start ?? []);
        return {
          episode_id,
          fingerprint,
          starts_at: starts.length > 0 ? Math.min(...starts) : own[0].micros,
          ends_at: ends.length > 0 ? Math.min(...ends) : null,
          first_heard: own[0].micros,
          last_heard: own.at(-1).micros,
          deliveries: own.length,
          severity: SEVERITIES.findLast((severity) => own.some((alert) => alert.severity === severity)) ?? null,
          fired: own[lastLive]?.micros,
        };
      });
      return episodes
        .sort(by(field('starts_at'), field('first_heard'), field('episode_id')))
        .map(({ fired, ...episode }, index) => {
          const next = episodes[index + 1];
          if (episode.ends_at !== null) return { ...episode, ended_by: 'resolve' };
          if (!(next?.first_heard >= fired)) return { ...episode, ended_by: null };
          return next.starts_at > fired + quiet * 1000
            ? { ...episode, ends_at: fired, ended_by: 'expiry' }
            : { ...episode, ends_at: next.starts_at, ended_by: 'newer episode' };
        });
    })
    .sort(by(field('fingerprint'), field('episode_id')));
}

export function referenceSilver(events, { window }) {
  const width = window * 1000;
  return groups(judge(events), (alert) => `${fingerprintOf(alert)} ${Math.floor(alert.micros / width)}`)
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
      const effects = members.filter(field('effect')).map(({ micros, effect }) => ({ micros, status: effect }));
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
        status: effects.sort(inTimeOrder).at(-1).status,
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
