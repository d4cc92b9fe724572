import type { Columns } from '../../engine/engine.js';
import { goldGroupMembers } from '../groups/gold-group-members.js';
import { goldIncidentGroups } from '../groups/gold-incident-groups.js';
import { goldIncidents } from '../incidents/gold-incidents.js';
import type { Derivation } from '../table.js';

export const ANALYSIS_COLUMNS = {
  summary: 'string',
  patterns: 'string',
  root_cause: 'string',
  confidence_score: 'double',
  recommended_action: 'string',
  analyzer: 'string',
  model: 'string',
  llm_raw_response: 'string',
  analysis_error: 'string',
  prompt_hash: 'string',
  ungrounded_names: 'string',
} as const satisfies Columns;

/** For a failed row: how often in a row its question failed, under which settings, and when it may be asked again. */
export const BACK_OFF_COLUMNS = {
  _failures: 'long',
  _failed_with: 'string',
  _retry_at: 'timestamp',
} as const satisfies Columns;

/** The names under which queries read its inputs. */
export const PLATINUM_INPUTS = { gold: 'gold', memberships: 'memberships', groups: 'incident_groups' } as const;

export const platinumIncidents: Derivation = {
  name: 'platinum_incidents',
  layer: 'platinum',
  description: 'One row for each row of gold_incidents, with its analysis.',
  // `_answered_with` names the model and prompt template that answered this row, so that they are not asked again.
  columns: {
    ...goldIncidents.columns,
    group_id: 'string',
    ...ANALYSIS_COLUMNS,
    _question_id: 'string',
    _answered_with: 'string',
    ...BACK_OFF_COLUMNS,
  },
  time: 'alert_timestamp',
  indexed: ['application_id', 'summary', '_answered_with'],
  isCore: true,
  key: ['incident_id'],
  settings: () => ({}),
  inputs: ({ analyze, groups }) => ({
    [PLATINUM_INPUTS.gold]: { table: goldIncidents, required: true, weight: 100 },
    [PLATINUM_INPUTS.memberships]: { table: goldGroupMembers },
    // The rules do not read groups, so a changed group recomputes its incidents only when a model is used.
    ...(analyze.model &&
      analyze.per === 'group' && {
        [PLATINUM_INPUTS.groups]: { table: goldIncidentGroups, before: groups.max_length, isHistory: true },
      }),
  }),
};
