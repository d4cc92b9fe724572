import type { CorrelateConfig } from '../../config/config.js';
import type { Dialect } from '../../engine/dialect.js';
import { shortHash } from '../../engine/sql.js';
import { toMicros } from '../../support/time.js';
import { hasLocations } from '../sql/workload.js';
import type { BuildContext } from '../table.js';
import { type Intervals, planIntervals } from './interval-totals.js';
import { EVIDENCE_EVENTS, materializeLocations } from './locations.js';

export function longestLookback({ lookback, lookback_by_alert_type }: CorrelateConfig): number {
  return Math.max(lookback, ...Object.values(lookback_by_alert_type));
}

/** SQL for the id of the incident that a row of `silver_alerts` becomes. */
export function incidentId(sql: Dialect): string {
  return shortHash(sql, ['fingerprint', sql.timeToMicrosecond('first_seen_timestamp')]);
}

/** The intervals that evidence is wanted for, with the names of the tables that go with them. */
export interface Lookbacks extends Intervals {
  /** Silver's rows, each with its `scope_id` and `interval_id`. */
  incidents: string;
  scopes: Scopes;
}

export interface Scopes {
  /** A scope is a workload, or one of its hosts if hosts are isolated. It has a row for each way that events name it. */
  table: string;
  /** Its rows have a `scope_cluster` and a `scope_namespace`. */
  isLocated: boolean;
}

/** Undefined if there is no incident. */
export async function materializeLookbacks(context: BuildContext): Promise<Lookbacks | undefined> {
  const { engine, sql, config, wanted } = context;
  const { lookback, lookback_by_alert_type, forward, isolate_hosts } = config.correlate;
  const exceptions = Object.entries(lookback_by_alert_type).map(
    ([type, length]) => `when alert_type = ${sql.text(type)} then ${toMicros(length)}`,
  );
  const length =
    exceptions.length > 0 ? `case ${exceptions.join(' ')} else ${toMicros(lookback)} end` : toMicros(lookback);
  const at = sql.micros('first_seen_timestamp');

  await engine.createView(
    'timed_incidents',
    `select
      *,
      ${incidentId(sql)} as incident_id,
      first_seen_timestamp as alert_timestamp,
      ${isolate_hosts ? 'host_id' : `cast(null as ${sql.type('string')})`} as scope_host,
      ${at} as alert_micros,
      ${at} - ${length} as from_micros,
      ${at} + ${toMicros(forward)} as to_micros
    from deduplicated
    where ${wanted('first_seen_timestamp')}`,
  );
  const isLocated = await hasLocations(engine, ['timed_incidents', ...EVIDENCE_EVENTS]);
  const locations = isLocated && (await materializeLocations(context, 'timed_incidents'));
  const scope = `application_id, scope_host${locations ? ', location_set' : ''}`;
  const count = await engine.materialize(
    'incidents',
    `select
      *,
      dense_rank() over (order by ${scope}) as scope_id,
      dense_rank() over (order by ${scope}, from_micros, to_micros) as interval_id
    from timed_incidents
    ${locations ? `join (select distinct incident_id, location_set from ${locations}) as sets using (incident_id)` : ''}`,
  );
  if (count === 0) return undefined;
  await engine.materialize(
    'scopes',
    locations
      ? `select distinct scope_id, application_id, scope_host, scope_cluster, scope_namespace from incidents join ${locations} using (incident_id)`
      : 'select distinct scope_id, application_id, scope_host from incidents',
  );
  await engine.materialize('lookbacks', 'select distinct interval_id, scope_id, from_micros, to_micros from incidents');
  const intervals = await planIntervals(engine, 'lookbacks', toMicros(longestLookback(config.correlate) + forward));
  return { ...intervals, incidents: 'incidents', scopes: { table: 'scopes', isLocated } };
}

/** A query for `scope_id`, `at_micros` and these columns of each event, once for every scope that it belongs to. */
export function inScope({ sql, config }: BuildContext, scopes: Scopes, events: string, columns: string, when = 'true') {
  // An event with no host concerns every host, and an alert with no host has every host in its scope.
  const matches = config.correlate.isolate_hosts
    ? ['scope_host is null', 'scope_host = host_id', 'scope_host is not null and host_id is null']
    : ['true'];
  const sameLocation = scopes.isLocated
    ? 'and scope_cluster is not distinct from cluster and scope_namespace is not distinct from namespace'
    : '';
  const select = (match: string) => `
    select scope_id, ${sql.micros(sql.name('timestamp'))} as at_micros, ${columns}
    from ${events}
    join ${scopes.table} as scopes on scopes.application_id = ${events}.application_id and ${match} ${sameLocation}
    where ${when}`;
  return matches.map(select).join(' union all ');
}
