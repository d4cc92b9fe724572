import type { Config } from '../../config/config.js';
import type { Snapshot } from '../../delta/types.js';
import type { Engine } from '../../engine/engine.js';
import { within } from '../../engine/sql.js';
import type { Lake } from '../../lake/lake.js';
import { ofEventType } from '../../lake/stored-table.js';
import { type Range, widen } from '../../support/ranges.js';
import { fingerprintOf } from '../../tables/alerts/silver-alerts.js';
import { anomalyInputs, withAnomalyAlerts } from '../../tables/anomalies/alerts.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';

export interface Side {
  incidents: number;
  /** Those with an incident in the range. */
  groups: number;
  /** What analyzing it all once would take. */
  model_calls: number;
  per: 'group' | 'incident';
  muted_incidents: number;
  muted_groups: number;
  /** CRITICAL firings that are muted, or counted behind a less severe alert. */
  hidden_critical: number;
}

export interface HiddenAlert {
  alert_id: string;
  timestamp: string;
  application_id: string;
  host_id: string | null;
  alert_type: string;
  /** `not raised` is an anomaly that would no longer become an alert. */
  how: 'muted' | 'folded' | 'not raised';
  muted_by: string | null;
  kept_alert_id: string | null;
  kept_severity: string | null;
}

/** Keeps `critical`: the CRITICAL firings of these times. */
export async function keepCritical(lake: Lake, engine: Engine, bronze: Snapshot, times: Range): Promise<number> {
  const sql = engine.dialect;
  const alerts = lake.table(bronzeEvents).scanDuring(engine, ofEventType(bronze.files, 'alert'), [times]);
  await engine.createView('alert_events', alerts);
  for (const [name, { table, before = 0 }] of Object.entries(anomalyInputs(lake.config)))
    await engine.createView(name, await lake.table(table).scanLatest(engine, widen([times], before, 0)));
  const wanted = (time: string) => within(sql, time, [times]);
  const all = await withAnomalyAlerts({
    engine,
    sql,
    config: lake.config,
    wanted,
    clock: 0,
    ranges: [],
    keptBefore: 0,
  });
  return engine.materialize(
    'critical',
    `select *, ${sql.rowId} as firing from ${all}
    where status = 'firing' and severity = 'CRITICAL' and ${wanted(sql.name('timestamp'))}`,
  );
}

/** Counts what a lake holds, and keeps under `name` what became of each row of `critical` there. */
export async function measure(lake: Lake, engine: Engine, config: Config, times: Range, name: string): Promise<Side> {
  const sql = engine.dialect;
  const { window, fingerprint_fields } = config.dedup;
  const { per } = config.analyze;
  // A firing's incident may begin before the range does.
  const earlier = widen([times], window, 0);
  const groups = await lake.table(goldIncidentGroups).scanLatest(engine, widen(earlier, config.groups.max_length, 0));
  const placed = `
    select incidents.*, group_id, muted_by, is_muted
    from (${await lake.table(goldIncidents).scanLatest(engine, earlier)}) as incidents
    left join (${await lake.table(goldGroupMembers).scanLatest(engine, earlier)}) as members using (incident_id)
    left join (${groups}) as all_groups using (group_id)`;

  const windowOf = (time: string) => sql.quotient(sql.micros(time), window * 1000);
  await engine.materialize(
    name,
    `select
      firing, muted_by, placed.alert_id as kept_alert_id, placed.severity as kept_severity,
      case
        when incident_id is null then 'not raised'
        when muted_by is not null then 'muted'
        when placed.severity is distinct from 'CRITICAL' then 'folded'
      end as how
    from (
      select firing, ${fingerprintOf(sql, fingerprint_fields)} as print, ${windowOf(sql.name('timestamp'))} as bucket from critical
    ) as firings
    left join (${placed}) as placed on print = fingerprint and bucket = ${windowOf('alert_timestamp')}`,
  );
  const question =
    per === 'group'
      ? 'case when not is_muted then group_id end'
      : `case when muted_by is null then ${sql.sha256('incident_context_text')} end`;
  const [side] = await engine.rows<Side>(`
    select
      count(*) as incidents,
      count(distinct group_id) as ${sql.name('groups')},
      count(distinct ${question}) as model_calls,
      ${sql.text(per)} as per,
      count(muted_by) as muted_incidents,
      count(distinct case when is_muted then group_id end) as muted_groups,
      (select count(*) from ${name} where how in ('muted', 'folded')) as hidden_critical
    from (${placed}) as placed
    where ${within(sql, 'alert_timestamp', [times])}`);
  return side as Side;
}

/** The firings that `proposed` hides and `current` does not, or hides less: a folded one still raises its group's severity. */
export async function newlyHidden(engine: Engine, current: string, proposed: string, limit: number) {
  const time = engine.dialect.name('timestamp');
  const total = await engine.materialize(
    'hidden',
    `select alert_id, ${time}, application_id, host_id, alert_type, later.how, later.muted_by, later.kept_alert_id, later.kept_severity
    from critical
    join ${current} as earlier using (firing)
    join ${proposed} as later using (firing)
    where later.how is not null and earlier.how is distinct from later.how and earlier.how is distinct from 'muted'`,
  );
  const alerts = await engine.rows<HiddenAlert>(`select * from hidden order by ${time}, alert_id limit ${limit}`);
  return { total, alerts };
}
