import { within } from '../../engine/sql.js';
import { analyzedIncidents } from '../../queries/incidents.js';
import { MINUTE } from '../../support/duration.js';
import { widen } from '../../support/ranges.js';
import { severityRank } from '../../tables/alerts/severity.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { LIMITS } from '../data.js';
import { type Source, seconds } from './source.js';

/** How long after its last firing a group's charts go on, to show whether things recovered. */
const AFTERMATH = 20 * MINUTE;

/**
 * Names what the other parts read:
 * - `fired`, the incidents of the period, and `period_groups`, the groups that they are in;
 * - `listed`, the most urgent of those by `place`; `members`, all their incidents; and `analyses`.
 */
export async function keepScope({ lake, engine, period }: Source): Promise<void> {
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
  await engine.createView('fired', `select * from nearby where ${within(engine.dialect, 'alert_timestamp', [period])}`);
  await engine.createView(
    'period_groups',
    `select *, status in ('firing', 'acknowledged') and not is_muted as is_open
    from (${await lake.table(goldIncidentGroups).scanLatest(engine, around)})
    where group_id in (select group_id from fired)`,
  );
  const urgency = `is_open desc, is_muted, ${severityRank('severity')} desc, end_time desc, group_id`;
  await engine.materialize(
    'listed',
    `select
      *,
      row_number() over (order by ${urgency}) as place,
      ${seconds('start_time')} as start_at,
      ${seconds('end_time')} as end_at,
      start_at - ${Math.round(correlate.lookback / 1000)} as shown_from,
      end_at + ${AFTERMATH / 1000} as shown_to
    from period_groups
    qualify place <= ${LIMITS.groups}`,
  );
  await engine.createView('members', 'select nearby.*, place from nearby join listed using (group_id)');
  await engine.createView('analyses', await analyzedIncidents(lake, engine, around));
}
