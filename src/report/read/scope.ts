import type { Engine } from '../../engine/engine.js';
import { within } from '../../engine/sql.js';
import type { Lake } from '../../lake/lake.js';
import { analyzedIncidents } from '../../queries/incidents.js';
import { MINUTE } from '../../support/duration.js';
import { type Range, widen } from '../../support/ranges.js';
import { severityRank } from '../../tables/alerts/severity.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { LIMITS } from '../data.js';
import { type Scope, seconds, textList } from './source.js';

/** How long after its last firing a group's charts go on, to show whether things recovered. */
const RECOVERY_WINDOW = 20 * MINUTE;

/** Creates the temporary tables that the sections of the report share, and returns their names. */
export async function materializeScope(lake: Lake, engine: Engine, period: Range): Promise<Scope> {
  const scope = {
    fired: 'fired',
    periodGroups: 'period_groups',
    listed: 'listed',
    members: 'members',
    analyses: 'analyses',
    involved: 'involved',
  };
  const { groups, correlate } = lake.config;
  // A group is shown whole even if the period cuts through it.
  const around = widen([period], groups.max_length, groups.max_length);
  await engine.materialize(
    'nearby',
    `select
      incident_id, fingerprint, alert_timestamp, application_id, host_id, alert_type, max_severity, message,
      group_id, reason, muted_by,
      ${seconds('alert_timestamp')} as first_at,
      ${seconds('last_seen_timestamp')} as last_at,
      suppressed_count + 1 as firings
    from (${await lake.table(goldIncidents).scanLatest(engine, around)})
    left join (
      select incident_id, group_id, reason, muted_by from (${await lake.table(goldGroupMembers).scanLatest(engine, around)})
    ) using (incident_id)`,
  );
  await engine.createView(
    scope.fired,
    `select * from nearby where ${within(engine.dialect, 'alert_timestamp', [period])}`,
  );
  await engine.createView(
    scope.periodGroups,
    `select *, status in ('firing', 'acknowledged') and not is_muted as is_open
    from (${await lake.table(goldIncidentGroups).scanLatest(engine, around)})
    where group_id in (select group_id from fired)`,
  );
  const urgency = `is_open desc, is_muted, ${severityRank('severity')} desc, end_time desc, group_id`;
  await engine.materialize(
    scope.listed,
    `select
      *,
      row_number() over (order by ${urgency}) as place,
      ${seconds('start_time')} as start_at,
      ${seconds('end_time')} as end_at,
      start_at - ${Math.round(correlate.lookback / 1000)} as shown_from,
      end_at + ${RECOVERY_WINDOW / 1000} as shown_to
    from period_groups
    qualify place <= ${LIMITS.groups}`,
  );
  await engine.createView(scope.members, 'select nearby.*, place from nearby join listed using (group_id)');
  await engine.createView(scope.analyses, await analyzedIncidents(lake, engine, around));
  await engine.materialize(
    scope.involved,
    `select
      group_id, place, environment, start_at, end_at, shown_from, shown_to, service,
      service is not distinct from top_suspect as is_suspect
    from listed, unnest(list_distinct(list_append(${textList('services')}, top_suspect))) as names(service)`,
  );
  return scope;
}
