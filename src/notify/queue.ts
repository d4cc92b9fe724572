import type { Snapshot } from '../delta/types.js';
import { changedBy, progressId } from '../lake/changes.js';
import type { Workspace } from '../lake/lake.js';
import { confirmedCausesIn } from '../queries/feedback/similar.js';
import { type IncidentLine, incidentRows, LINE_COLUMNS } from '../queries/incidents.js';
import { hull, type Range } from '../support/ranges.js';
import { isoMillis, type Millis } from '../support/time.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import { packFacts } from './message.js';
import type { Notification, Outbox } from './outbox.js';
import { type Candidate, findCandidates, nextTransition, type Transition } from './transitions.js';

/** Queues a message for each group that opened, resolved or reopened, and commits the version read with them. */
export async function queueTransitions(
  workspace: Workspace,
  outbox: Outbox,
  groups: Snapshot,
  now: Millis,
): Promise<void> {
  const { config } = workspace.lake;
  const table = workspace.lake.table(goldIncidentGroups);
  const maxAge = config.analyze.notify_max_age;
  // The age is part of the id, so that all groups are read again when it changes.
  const id = `${progressId(table, groups)}.${maxAge}`;
  const read = outbox.snapshot?.transactions.get(id);
  if (read === groups.version) return;
  const canFollow = read !== undefined && read < groups.version;
  const changed = changedBy(canFollow ? await table.delta.commitsSince(read, groups.version) : undefined, table);
  const candidates = await findCandidates(workspace, outbox, groups, changed, Math.max(0, now - maxAge));
  const progress = { [id]: groups.version };
  if (candidates.length === 0 && !outbox.snapshot) return;

  const transitions = candidates.flatMap((group) => transitionsOf(group, config.groups.flap_window, now));
  const unsent = candidates.length > 0 ? await outbox.unsent() : [];
  const byThread = new Map(candidates.map((group) => [group.thread_id, group]));
  const fresh = new Set(transitions.map(({ notification_id }) => notification_id));
  const staying = unsent.filter(({ thread_id, notification_id, is_held }) => {
    const group = byThread.get(thread_id);
    return !group || (!group.is_muted && (!is_held || fresh.has(notification_id)));
  });
  for (const { notification_id } of staying) fresh.delete(notification_id);
  if (fresh.size === 0 && staying.length === unsent.length) return outbox.commit(progress);
  const added = transitions.filter(({ notification_id }) => fresh.has(notification_id));
  await outbox.save([...staying, ...(await compose(workspace, added))], progress);
}

type Item = Transition & { group: Candidate };

/** Usually one at most. A flapping group that is first seen while resolved gets `opened` and a held `resolved`. */
function transitionsOf(group: Candidate, flapWindow: Millis, now: Millis): Item[] {
  const next = nextTransition(group, flapWindow, now);
  if (!next) return [];
  const after = { ...group, last_event: next.event, last_sequence: (group.last_sequence ?? 0) + 1 };
  return [{ ...next, group }, ...transitionsOf(after, flapWindow, now)];
}

async function compose({ lake, engine: start }: Workspace, items: readonly Item[]): Promise<Notification[]> {
  const engine = await start();
  const groups = items.map(({ group }) => group);
  const wanted = groups.map((group) => ({
    incident_id: group.lead_incident_id,
    alert_timestamp: group.lead_timestamp,
  }));
  const leads = await incidentRows<IncidentLine>(lake, engine, wanted, LINE_COLUMNS);
  const byId = new Map(leads.map((lead) => [lead.incident_id, lead]));
  const starts = groups.map(({ start_time }): Range => [Date.parse(start_time), Date.parse(start_time) + 1]);
  const ids = groups.map(({ group_id }) => group_id);
  const feedback = await confirmedCausesIn(lake, engine, ids, [hull(starts)]);
  const now = Date.now();

  return items.map(({ notification_id, event, heldUntil, group }) => {
    const { thread_id, last_event, last_sequence, lead_incident_id, lead_timestamp, is_muted, ...state } = group;
    const lead = byId.get(lead_incident_id);
    const { summary, root_cause, confidence_score, recommended_action, analyzer, model, runbook } = { ...lead };
    const services: string[] = JSON.parse(group.services);
    const facts = packFacts({
      ...state,
      services,
      alert_types: JSON.parse(group.alert_types),
      ...{ summary, root_cause, confidence_score, recommended_action, analyzer, model, runbook },
      ungrounded_names: JSON.parse(lead?.ungrounded_names ?? '[]'),
      confirmed_causes: feedback.get(group.group_id)?.confirmed_causes.map(({ cause }) => cause) ?? [],
    });
    return {
      notification_id,
      thread_id: thread_id ?? group.group_id,
      sequence: (last_sequence ?? 0) + 1,
      event,
      group_id: group.group_id,
      group_start: group.start_time,
      environment: group.environment,
      application_id: services[0] ?? '',
      facts,
      is_held: heldUntil !== undefined,
      queued_at: isoMillis(now),
      due_at: isoMillis(Math.max(now, heldUntil ?? 0)),
      sent_at: null,
      attempts: 0,
      last_error: null,
    };
  });
}
