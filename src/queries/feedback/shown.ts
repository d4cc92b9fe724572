import type { Lake } from '../../lake/lake.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import type { IncidentLine } from '../incidents.js';
import { confirmedCauses, type GroupFeedback } from './similar.js';
import { hasFeedback } from './verdicts.js';

export async function feedbackOnGroup(lake: Lake, groupId: string | undefined): Promise<GroupFeedback> {
  const found = groupId === undefined ? undefined : (await confirmedCauses(lake, [groupId])).get(groupId);
  return found ?? { feedback: [], confirmed_causes: [] };
}

/** The feedback on an incident's group, without the verdicts on the group's other incidents. */
export async function feedbackOnIncident(lake: Lake, incident: IncidentLine): Promise<GroupFeedback> {
  const group = (await hasFeedback(lake)) ? await groupOf(lake, incident) : undefined;
  const { feedback, confirmed_causes } = await feedbackOnGroup(lake, group?.group_id);
  const own = feedback.filter(({ scope, incident_id }) => scope === 'group' || incident_id === incident.incident_id);
  return { feedback: own, confirmed_causes };
}

export function groupOf(lake: Lake, { incident_id, alert_timestamp }: IncidentLine) {
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const at = Date.parse(alert_timestamp);
    const members = await lake.table(goldGroupMembers).scanLatest(engine, [[at, at + 1]]);
    const [group] = await engine.rows<{ group_id: string; start_time: string }>(
      `select group_id, group_start as start_time from (${members}) where incident_id = ${engine.dialect.text(incident_id)}`,
    );
    return group;
  });
}
