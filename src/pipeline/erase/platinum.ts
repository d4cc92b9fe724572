import type { Engine } from '../../engine/engine.js';
import type { Workspace } from '../../lake/lake.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { platinumAnswers } from '../../tables/platinum/platinum-answers.js';
import { platinumFeedback } from '../../tables/platinum/platinum-feedback.js';
import { platinumIncidents } from '../../tables/platinum/platinum-incidents.js';
import { platinumNotifications } from '../../tables/platinum/platinum-notifications.js';
import type { Table } from '../../tables/table.js';
import type { PendingErasure } from './pending.js';
import { removeRows, rowsBefore, rowsOf } from './rows.js';

/* Answers, messages and verdicts record what happened and cannot be recomputed, so they are erased group by group. */

/** The tables whose earlier versions show which groups changed. */
export const COMPARED = [goldIncidents, goldGroupMembers, goldIncidentGroups];

/** Erases what was stored about the groups that an erasure changed. Gold must be up to date. */
export async function eraseAboutGroups(workspace: Workspace, pending: PendingErasure): Promise<void> {
  const engine = await workspace.engine();
  if ((await findChangedGroups(workspace, engine, pending)) === 0) return;
  const isChanged = 'group_id in (select group_id from changed_groups)';
  const shown = `select _question_id from (${await rowsOf(workspace, platinumIncidents)}) where ${isChanged}`;
  await eraseAnswers(workspace, `${isChanged} or question_id in (${shown})`);
  await eraseVerdicts(workspace);
  await rethreadMessages(workspace, engine);
}

/** Makes `changed_groups`, as they were, and `successors`: the groups that each has become, itself first. */
async function findChangedGroups(workspace: Workspace, engine: Engine, pending: PendingErasure): Promise<number> {
  const before = (table: Table, onlyReplaced = false) => rowsBefore(workspace, table, pending, { onlyReplaced });
  await engine.createView('old_groups', await before(goldIncidentGroups));
  await engine.createView('new_groups', await rowsOf(workspace, goldIncidentGroups));
  await engine.createView('new_incidents', await rowsOf(workspace, goldIncidents));
  const changed = await engine.materialize(
    'changed_groups',
    `with changed_incidents as ((${await before(goldIncidents, true)}) except select * from new_incidents),
    changed as (
      select group_id from old_groups anti join new_groups using (group_id, group_context_text, incident_count)
      union
      select group_id from (${await before(goldGroupMembers)}) semi join changed_incidents using (incident_id)
    )
    select group_id, environment, services, start_time, end_time from old_groups semi join changed using (group_id)`,
  );
  const names = (side: string) => `from_json(${side}.services, '["varchar"]')`;
  await engine.materialize(
    'successors',
    `with pairs as (
      select group_id as old_id, new_groups.* from new_groups semi join changed_groups using (group_id)
      union all
      select was.group_id, born.*
      from changed_groups as was
      join (select * from new_groups anti join old_groups using (group_id)) as born
        on born.start_time between was.start_time and was.end_time
        and born.environment is not distinct from was.environment
        and list_has_any(${names('born')}, ${names('was')})
    )
    select
      old_id, group_id as new_id, start_time as new_start, ${names('pairs')} as new_services,
      row_number() over (partition by old_id order by group_id <> old_id, start_time, group_id) as place
    from pairs`,
  );
  return changed;
}

/** Makes `linked`: for each `id` of a table's rows, the changed group that it is about, perhaps under an earlier id. */
async function linkToGroups(workspace: Workspace, table: Table, id: string, start: string): Promise<void> {
  const engine = await workspace.engine();
  await engine.materialize(
    'linked',
    `with own as (${await rowsOf(workspace, table)}),
    links as (
      select ${id} as linked_id, group_id as old_id from own semi join changed_groups using (group_id)
      union all
      select own.${id}, was.group_id
      from (select * from own anti join old_groups using (group_id) anti join new_groups using (group_id)) as own
      join changed_groups as was on own.${start} between was.start_time and was.end_time
        and own.environment is not distinct from was.environment
        and contains(was.services, ${engine.dialect.jsonString('own.application_id')})
    )
    select linked_id, min(old_id) as old_id from links group by linked_id`,
  );
}

/** Deletes these answers, and first the analyses that show them, which the rules then fill in. */
export async function eraseAnswers(workspace: Workspace, condition: string): Promise<void> {
  const engine = await workspace.engine();
  const answers = await rowsOf(workspace, platinumAnswers);
  const erased = `select question_id from (${answers}) as platinum_answers where ${condition}`;
  if ((await engine.materialize('erased_answers', erased)) === 0) return;
  await removeRows(workspace, platinumIncidents, '_question_id in (from erased_answers)');
  await removeRows(workspace, platinumAnswers, 'question_id in (from erased_answers)');
}

/** A verdict follows its group, without the analysis that it quotes. It goes if the service or incident has gone. */
async function eraseVerdicts(workspace: Workspace): Promise<void> {
  await linkToGroups(workspace, platinumFeedback, 'group_id', 'start_time');
  await eraseFeedback(
    workspace,
    'group_id in (select linked_id from linked)',
    (matching) => `
      select verdicts.* replace (
        new_id as group_id, new_start as start_time, nullif(cause, root_cause) as cause, null as root_cause
      )
      from (${matching}) as verdicts
      join linked on linked_id = group_id
      join successors using (old_id)
      where list_contains(new_services, application_id)
        and (scope = 'group' or incident_id in (select incident_id from new_incidents))
      qualify place = min(place) over (partition by given_at)`,
  );
}

/** Deletes or replaces verdicts. A confirmed cause is quoted in other groups' prompts and messages, which go first. */
export async function eraseFeedback(workspace: Workspace, condition: string, replace?: (matching: string) => string) {
  const engine = await workspace.engine();
  const all = await rowsOf(workspace, platinumFeedback);
  const matching = `select * from (${all}) where ${condition}`;
  const staying = `select * from (${all}) where (${condition}) is not true ${replace ? `union all (${replace(matching)})` : ''}`;
  const causes = `select cause from (${matching}) where cause is not null except select cause from (${staying})`;
  if ((await engine.materialize('erased_causes', causes)) > 0) {
    // Only text that was put together after the verdict can quote it.
    const since = `(select min(given_at) from (${matching}))`;
    const quotes = (text: string, cause: string) => `exists (from erased_causes where contains(${text}, ${cause}))`;
    await eraseAnswers(workspace, `_answered_at >= ${since} and ${quotes('prompt', 'left(cause, 100)')}`);
    await eraseMessages(workspace, `queued_at >= ${since} and ${quotes('facts', 'left(cause, 100)')}`);
  }
  await removeRows(workspace, platinumFeedback, condition, { replace });
}

/** Hands each changed group's sent messages to its successors, so that none of them is announced again. */
async function rethreadMessages(workspace: Workspace, engine: Engine): Promise<void> {
  await linkToGroups(workspace, platinumNotifications, 'thread_id', 'group_start');
  await engine.materialize('announced', `select group_id from (${await rowsOf(workspace, platinumNotifications)})`);
  const thread = 'case when place = 1 then thread_id else new_id end';
  await eraseMessages(
    workspace,
    'thread_id in (select linked_id from linked)',
    (sent) => `
      select sent.* replace (
        replace(notification_id, thread_id, ${thread}) as notification_id, ${thread} as thread_id,
        new_id as group_id, new_start as group_start, new_services[1] as application_id
      )
      from (${sent}) as sent
      join linked on linked_id = thread_id
      join successors using (old_id)
      where place = 1 or new_id not in (from announced)`,
  );
}

/** A message that was sent loses its text, and stays as the record that it was. One that was not is composed again. */
export async function eraseMessages(workspace: Workspace, condition: string, keep = (sent: string) => sent) {
  const [engine, outbox] = [await workspace.engine(), await workspace.lake.table(platinumNotifications).snapshot()];
  const rows = await rowsOf(workspace, platinumNotifications);
  const unsent = await engine.rows(`select 1 from (${rows}) where (${condition}) and due_at is not null limit 1`);
  // With its progress set back, the notifier looks at every group again.
  const progress = [...(outbox?.transactions.keys() ?? [])].filter((id) => id.startsWith('alertpipe.input.'));
  await removeRows(workspace, platinumNotifications, condition, {
    replace: (matching) => keep(`select * replace ('{}' as facts) from (${matching}) where due_at is null`),
    transactions: unsent.length > 0 ? Object.fromEntries(progress.map((id) => [id, -1])) : undefined,
  });
}
