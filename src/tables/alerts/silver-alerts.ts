import type { Dialect } from '../../engine/dialect.js';
import { toMicros } from '../../support/time.js';
import { anomalyInputs, anomalySettings, withAnomalyAlerts } from '../anomalies/alerts.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import type { DerivedTable } from '../table.js';
import { severityOfRank, severityRank } from './severity.js';

// Firings are ordered by every stored column, so that the choice of the first is deterministic.
const FIRING_ORDER = [
  'at_micros',
  'alert_id',
  'application_id',
  'host_id',
  'alert_type',
  'severity',
  'threshold',
  'current_value',
  'environment',
  'labels',
  'message',
  'cluster',
  'namespace',
];

export const silverAlerts: DerivedTable = {
  name: 'silver_alerts',
  layer: 'silver',
  description: 'One row for each fingerprint and tumbling window that holds a firing.',
  columns: {
    fingerprint: 'string',
    window_start: 'timestamp',
    window_end: 'timestamp',
    alert_id: 'string',
    application_id: 'string',
    host_id: 'string',
    alert_type: 'string',
    severity: 'string',
    threshold: 'double',
    current_value: 'double',
    first_seen_timestamp: 'timestamp',
    last_seen_timestamp: 'timestamp',
    suppressed_count: 'long',
    max_severity: 'string',
    max_value: 'double',
    last_value: 'double',
    status: 'string',
    environment: 'string',
    labels: 'string',
    message: 'string',
    cluster: 'string',
    namespace: 'string',
  },
  time: 'window_start',
  indexed: ['first_seen_timestamp', 'application_id'],
  isCore: true,
  key: ['fingerprint', 'window_start'],
  settings: (config) => ({ ...config.dedup, ...anomalySettings(config) }),
  inputs: (config) => ({
    alert_events: { table: bronzeEvents, eventType: 'alert', required: !config.anomalies.alert },
    ...anomalyInputs(config),
  }),
  grain: ({ dedup }) => dedup.window,

  async build({ engine, sql, config }) {
    const window = toMicros(config.dedup.window);
    const at = sql.micros(sql.name('timestamp'));
    const events = await withAnomalyAlerts(engine, config, 'alert_events', 'anomalies');
    return `
      with alerts as (
        select
          ${fingerprintOf(sql, config.dedup.fingerprint_fields)} as fingerprint,
          ${sql.quotient(at, window)} * ${window} as window_micros,
          ${at} as at_micros,
          ${FIRING_ORDER.slice(1).join(', ')},
          status
        from ${withUntaggedResolves(sql, config.dedup.fingerprint_fields, events)}
      ),
      numbered_firings as (
        select
          *,
          row_number() over (
            partition by fingerprint, window_micros
            order by ${FIRING_ORDER.map((column) => `${column} nulls last`).join(', ')}
          ) as firing_number
        from alerts
        where status = 'firing'
      ),
      totals as (
        select
          fingerprint,
          window_micros,
          count(*) as firings,
          max(at_micros) as last_micros,
          max(${severityRank('severity')}) as max_rank,
          max(current_value) as max_value,
          max_by(current_value, firing_number) filter (where current_value is not null) as last_value
        from numbered_firings
        group by fingerprint, window_micros
      ),
      last_statuses as (
        select
          fingerprint,
          window_micros,
          max_by(status, at_micros * 4 + ${statusStep('status')}) as status
        from alerts
        group by fingerprint, window_micros
      )
      select
        fingerprint,
        ${sql.timestamp('window_micros')} as window_start,
        ${sql.timestamp(`window_micros + ${window}`)} as window_end,
        alert_id, application_id, host_id, alert_type, severity, threshold, current_value,
        ${sql.timestamp('at_micros')} as first_seen_timestamp,
        ${sql.timestamp('last_micros')} as last_seen_timestamp,
        firings - 1 as suppressed_count,
        ${severityOfRank('max_rank')} as max_severity,
        max_value,
        last_value,
        last_statuses.status,
        environment, labels, message, cluster, namespace
      from numbered_firings
      join totals using (fingerprint, window_micros)
      join last_statuses using (fingerprint, window_micros)
      where firing_number = 1`;
  },
};

/** Orders the events of one instant: a resolve follows an acknowledgement, which follows a firing. */
export function statusStep(status: string): string {
  return `case ${status} when 'resolved' then 2 when 'acknowledged' then 1 else 0 end`;
}

/** SQL for the fingerprint of a Bronze alert: its source's, or else a hash of the configured fields. */
export function fingerprintOf(sql: Dialect, fields: readonly string[]): string {
  return `coalesce(fingerprint, ${hashOf(sql, identityOf(sql, fields))})`;
}

/**
 * Release 250721d stored a masked label as `[masked]`, where there is now a tag. So that a firing stored then is still
 * closed, this relation repeats each tagged resolve or acknowledgement under the fingerprint that it has with no tags.
 */
export function withUntaggedResolves(sql: Dialect, fields: readonly string[], events: string): string {
  const identity = identityOf(sql, fields);
  const untagged = sql.replaceAll(identity, String.raw`\[masked:[0-9a-f]{16}\]`, '[masked]');
  return `(
    select ${sql.allBut(['fingerprint'])}, fingerprint from ${events}
    union all
    select ${sql.allBut(['fingerprint'])}, ${hashOf(sql, untagged)} from ${events}
    where status <> 'firing' and fingerprint is null and ${untagged} <> ${identity}
  ) as alerts_and_untagged`;
}

const hashOf = (sql: Dialect, identity: string) => `substring(${sql.sha256(identity)}, 1, 16)`;

function identityOf(sql: Dialect, fields: readonly string[]): string {
  const parts = fields.map((field) => {
    // Null labels add nothing to the text, not even a separator.
    if (field === 'labels') return field;
    return `coalesce(${fingerprintPart(sql, field)}, '')`;
  });
  return `concat_ws('|', ${[...parts, locationOf(sql, fields)].join(', ')})`;
}

/**
 * SQL for what keeps namesakes in other clusters and namespaces apart, with the environment. It is null, and so leaves
 * the fingerprint alone, if the alert names neither, or if a label among the fields already holds each.
 */
function locationOf(sql: Dialect, fields: readonly string[]): string {
  const isLeftOut = (part: string) => {
    const inLabels = fields
      .filter((field) => field.startsWith('labels'))
      .map((field) =>
        field === 'labels'
          ? `contains(labels, ':' || ${sql.jsonString(part)})`
          : `${fingerprintPart(sql, field)} = ${part}`,
      );
    return `(${part} is not null and not coalesce(${[...inLabels, 'false'].join(' or ')}, false))`;
  };
  const parts = ['cluster', 'namespace', 'environment'].map((part) => `coalesce(${part}, '')`);
  return `case when ${isLeftOut('cluster')} or ${isLeftOut('namespace')} then concat_ws('|', ${parts.join(', ')}) end`;
}

/** SQL for the value of one of `dedup.fingerprint_fields`. */
export function fingerprintPart(sql: Dialect, field: string): string {
  return field.startsWith('labels.') ? sql.jsonField('labels', field.slice('labels.'.length)) : field;
}
