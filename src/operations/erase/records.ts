import type { Workspace } from '../../lake/lake.js';
import { eraseAnswers, eraseFeedback, eraseMessages } from '../../pipeline/erase/platinum.js';
import { removeRows, rowsOf } from '../../pipeline/erase/rows.js';
import { readHealth, saveHealth } from '../../pipeline/health/health-file.js';
import { quarantine } from '../../tables/bronze/quarantine.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { pipelineRuns } from '../../tables/health/pipeline-runs.js';
import { platinumIncidents } from '../../tables/platinum/platinum-incidents.js';
import type { Condition } from './condition.js';
import { holdsText, textColumns } from './matches.js';
import { isNearMatch, reachOf } from './settled.js';

const ERASED = '[erased]';

/** Erases the condition's texts and names from the tables that record what happened, and that no refresh corrects. */
export async function eraseFromRecords(workspace: Workspace, condition: Condition): Promise<void> {
  const [{ lake }, { dialect: sql }] = [workspace, await workspace.engine()];
  const holds = (...columns: string[]) => holdsText(condition, columns);
  const named = condition.names.filter(({ column }) => ['application_id', 'environment'].includes(column));
  const isNamed = ['false', ...named.map(({ column, name }) => `${column} = ${sql.text(name)}`)].join(' or ');
  const analysis = ['summary', 'patterns', 'root_cause', 'recommended_action', 'llm_raw_response'];

  await eraseFeedback(workspace, `${holds('cause', 'root_cause', 'application_id', 'alert_type')} or ${isNamed}`);
  // An answer that no incident shows is about an earlier state of a group, which Gold can no longer be compared with.
  const shown = `select _question_id from (${await rowsOf(workspace, platinumIncidents)}) where _question_id is not null`;
  const mentions = [
    ...condition.names.map(({ name }) => `contains(prompt, ${sql.text(name)})`),
    isNearMatch('alert_timestamp', answersReach(workspace), 'contains(prompt, __name)'),
  ];
  await eraseAnswers(
    workspace,
    `${holds('prompt', ...analysis)} or (question_id not in (${shown}) and (${mentions.join(' or ')}))`,
  );
  await removeRows(workspace, platinumIncidents, holds(...analysis));

  const listsName = condition.names.map(({ name }) => `contains(facts, ${sql.text(JSON.stringify(name))})`);
  // While a group covers its time, a message may yet have to pass to what is left of that group.
  const groups = await rowsOf(workspace, goldIncidentGroups);
  const hasGroup = `exists (
    from (${groups}) as present
    where sent.group_start between start_time and end_time and contains(services, ${sql.jsonString('sent.application_id')})
  )`;
  const isOwn = `(${holds('application_id')} or ${isNamed})`;
  await eraseMessages(
    workspace,
    [holds('facts'), isOwn, ...listsName].join(' or '),
    (sent) => `select * from (${sent}) as sent where ${isOwn} is not true or ${hasGroup}`,
  );

  for (const step of lake.steps.filter(({ name }) => Object.hasOwn(lake.config.lookups, name)))
    for (const table of step.tables) await removeRows(workspace, table, holds(...textColumns(sql, table)));
  const isDropped = [holds('row_json'), 'row_json in (select row_json from matches)'];
  await removeRows(workspace, quarantine, isDropped.join(' or '));
  await lake.writing('health', () => eraseFromHealth(workspace, condition));
}

/** A question is dated by the last incident of its group. */
function answersReach({ lake: { config } }: Workspace) {
  const reaches = reachOf(goldIncidentGroups, config);
  return reaches.map((reach) => ({ ...reach, before: reach.before + config.groups.max_length }));
}

/** The error of a failed run may quote a value. */
async function eraseFromHealth(workspace: Workspace, condition: Condition): Promise<void> {
  const [{ lake }, engine] = [workspace, await workspace.engine()];
  await removeRows(workspace, pipelineRuns, holdsText(condition, ['error']), {
    replace: (matching) => `select * replace ('${ERASED}' as error) from (${matching})`,
  });
  const health = await readHealth(lake);
  for (const entry of [...health.stages, ...health.tables]) {
    const test = entry.error && holdsText(condition, [engine.dialect.text(entry.error)]);
    if (!test || (await engine.rows(`select 1 where ${test}`)).length === 0) continue;
    entry.error = ERASED;
    await saveHealth(lake, health);
  }
}
