import type { Config } from '../../config/config.js';
import type { Snapshot } from '../../delta/types.js';
import type { Engine } from '../../engine/engine.js';
import { within } from '../../engine/sql.js';
import { builtWith } from '../../lake/built-with.js';
import type { Lake } from '../../lake/lake.js';
import { ofEventType } from '../../lake/stored-table.js';
import type { IncidentLine } from '../../queries/incidents.js';
import { type Range, widen } from '../../support/ranges.js';
import { toMicros } from '../../support/time.js';
import { fingerprintOf } from '../../tables/alerts/fingerprint.js';
import { isHeartbeat, withoutHeartbeats } from '../../tables/alerts/heartbeats.js';
import { anomalyInputs, withAnomalyAlerts } from '../../tables/anomalies/alerts.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';

export interface Side {
  incidents: number;
  /** Groups with an incident in the range. */
  groups: number;
  /** How many model requests it would take to analyze the whole range once. */
  model_calls: number;
  per: 'group' | 'incident';
  muted_incidents: number;
  muted_groups: number;
  /** CRITICAL firings that are muted, taken for heartbeats, or deduplicated into a less severe alert. */
  hidden_critical: number;
}

export interface HiddenAlert extends Pick<IncidentLine, 'application_id' | 'host_id' | 'alert_type'> {
  alert_id: string;
  timestamp: string;
  /** `not raised` is an anomaly that would no longer become an alert. */
  how: 'muted' | 'folded' | 'heartbeat' | 'not raised';
  muted_by: string | null;
  kept_alert_id: string | null;
  kept_severity: string | null;
}

interface Comparison {
  engine: Engine;
  times: Range;
  /** The temporary table from `materializeCriticalFirings`. */
  firings: string;
}

/** Stores the CRITICAL firings of `times` in a temporary table, and returns its name and row count. */
export async function materializeCriticalFirings(lake: Lake, engine: Engine, bronze: Snapshot, times: Range) {
  const sql = engine.dialect;
  const alerts = lake.table(bronzeEvents).scanDuring(engine, ofEventType(bronze.files, 'alert'), [times]);
  for (const [name, { table, before = 0 }] of Object.entries(anomalyInputs(lake.config)))
    await engine.createView(name, await lake.table(table).scanLatest(engine, widen([times], before, 0)));
  const real = withoutHeartbeats(sql, await builtWith(lake), `(${alerts}) as alerts`);
  const all = await withAnomalyAlerts(engine, lake.config, real, 'anomalies');
  const table = 'critical';
  const total = await engine.materialize(
    table,
    `select *, ${sql.rowId} as firing from ${all}
    where status = 'firing' and severity = 'CRITICAL' and ${within(sql, sql.name('timestamp'), [times])}`,
  );
  return { table, total };
}

/** Counts a lake's incidents and groups, and stores in the temporary table `outcomes` what became of each firing. */
export async function measure(
  { engine, times, firings }: Comparison,
  lake: Lake,
  config: Config,
  outcomes: string,
): Promise<Side> {
  const sql = engine.dialect;
  const { window, fingerprint_fields } = config.dedup;
  const { per } = config.analyze;
  // A firing's incident may begin before the range does.
  const earlier = widen([times], window, 0);
  const groups = await lake.table(goldIncidentGroups).scanLatest(engine, widen(earlier, config.groups.max_length, 0));
  const grouped = `
    select incidents.*, group_id, muted_by, is_muted
    from (${await lake.table(goldIncidents).scanLatest(engine, earlier)}) as incidents
    left join (${await lake.table(goldGroupMembers).scanLatest(engine, earlier)}) as members using (incident_id)
    left join (${groups}) as all_groups using (group_id)`;

  const windowOf = (time: string) => sql.quotient(sql.micros(time), toMicros(window));
  await engine.materialize(
    outcomes,
    `with firings as (
      select
        firing,
        ${isHeartbeat(sql, config)} as is_heartbeat,
        ${fingerprintOf(sql, fingerprint_fields)} as firing_fingerprint,
        ${windowOf(sql.name('timestamp'))} as firing_window
      from ${firings}
    )
    select
      firing, muted_by, grouped.alert_id as kept_alert_id, grouped.severity as kept_severity,
      case
        when incident_id is null and is_heartbeat then 'heartbeat'
        when incident_id is null then 'not raised'
        when muted_by is not null then 'muted'
        when grouped.severity is distinct from 'CRITICAL' then 'folded'
      end as how
    from firings
    left join (${grouped}) as grouped on firing_fingerprint = fingerprint and firing_window = ${windowOf('alert_timestamp')}`,
  );
  const requestKey =
    per === 'group'
      ? 'case when not is_muted then group_id end'
      : `case when muted_by is null then ${sql.sha256('incident_context_text')} end`;
  const [side] = await engine.rows<Side>(`
    select
      count(*) as incidents,
      count(distinct group_id) as ${sql.name('groups')},
      count(distinct ${requestKey}) as model_calls,
      ${sql.text(per)} as per,
      count(muted_by) as muted_incidents,
      count(distinct case when is_muted then group_id end) as muted_groups,
      (select count(*) from ${outcomes} where how in ('muted', 'folded', 'heartbeat')) as hidden_critical
    from (${grouped}) as grouped
    where ${within(sql, 'alert_timestamp', [times])}`);
  return side as Side;
}

/**
 * The firings that are more hidden under `proposed` than under `current`, two tables from `measure`. Muted is worse
 * than folded, because a folded firing still raises its group's severity.
 */
export async function newlyHidden({ engine, firings }: Comparison, current: string, proposed: string, limit: number) {
  const time = engine.dialect.name('timestamp');
  const total = await engine.materialize(
    'hidden',
    `select alert_id, ${time}, application_id, host_id, alert_type, later.how, later.muted_by, later.kept_alert_id, later.kept_severity
    from ${firings}
    join ${current} as earlier using (firing)
    join ${proposed} as later using (firing)
    where later.how is not null and earlier.how is distinct from later.how and earlier.how is distinct from 'muted'`,
  );
  const alerts = await engine.rows<HiddenAlert>(`select * from hidden order by ${time}, alert_id limit ${limit}`);
  return { total, alerts };
}
