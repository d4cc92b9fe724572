import { timeBounds } from '../delta/files.js';
import type { AddFile, Snapshot } from '../delta/types.js';
import { RANGES_PER_QUERY, timeLiteral, within } from '../engine/sql.js';
import type { Workspace } from '../lake/lake.js';
import { clip, coarsen, type Range, widen } from '../support/ranges.js';
import type { Millis } from '../support/time.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import type { Notification, Outbox } from './outbox.js';

/** The columns of a group that a message carries as they are. */
export interface GroupState {
  group_id: string;
  status: string;
  severity: string | null;
  is_flapping: boolean;
  environment: string | null;
  start_time: string;
  end_time: string;
  resolved_at: string | null;
  incident_count: number;
  firing_count: number;
  top_suspect: string | null;
}

/** A group that may need a message, with the last one queued for it. After a merge it has a row for each thread. */
export interface Candidate extends GroupState {
  is_muted: boolean;
  services: string;
  alert_types: string;
  lead_incident_id: string;
  lead_timestamp: string;
  /** Null if the group has no message yet. An unsent held message does not count, as it may still be withdrawn. */
  thread_id: string | null;
  last_event: Notification['event'] | null;
  last_sequence: number | null;
}

/** The groups that start in `changed` and either were active after `since` or already have a message. */
export async function findCandidates(
  workspace: Workspace,
  outbox: Outbox,
  groups: Snapshot,
  changed: readonly Range[],
  since: Millis,
): Promise<Candidate[]> {
  const { config } = workspace.lake;
  const table = workspace.lake.table(goldIncidentGroups);
  const messages = outbox.snapshot?.files ?? [];
  const reach = config.groups.max_length + config.dedup.window;
  const isRecent = (file: AddFile) =>
    (timeBounds(file, 'end_time')?.max ?? since) >= since || (timeBounds(file, 'resolved_at')?.max ?? -1) >= since;
  const possible = [
    ...groups.files.filter(isRecent).map((file) => table.span(file)),
    ...messages.flatMap((file) => widen([outbox.table.span(file)], reach, 0)),
  ];
  const wanted = coarsen(
    possible.flatMap((range) => clip(changed, range)),
    RANGES_PER_QUERY,
  );
  if (wanted.length === 0) return [];

  const engine = await workspace.engine();
  const sql = engine.dialect;
  const around = widen(wanted, reach, reach);
  const cutoff = timeLiteral(sql, since);
  // A late, earlier alert gives a group a new id. Its thread passes to the group that took its place.
  return engine.rows<Candidate>(`
    with present as (${table.scanDuring(engine, groups.files, around)}),
    numbered as (
      select *, row_number() over (partition by thread_id order by sequence desc) as place
      from (${outbox.table.scanDuring(engine, messages, around)})
      where not (is_held and sent_at is null)
    ),
    last_messages as (select * from numbered where place = 1),
    orphans as (select * from last_messages anti join present using (group_id)),
    successors as (
      select
        thread_id, event, sequence, present.group_id,
        row_number() over (partition by thread_id order by start_time desc, present.group_id) as place
      from orphans
      join present on group_start between start_time and end_time
        and present.environment is not distinct from orphans.environment
        and contains(services, ${sql.jsonString('application_id')})
    ),
    threads as (
      select thread_id, event, sequence, group_id from last_messages
      union all
      select thread_id, event, sequence, group_id from successors where place = 1
    )
    select
      group_id, status, severity, is_flapping, is_muted, environment, services, alert_types, start_time, end_time,
      resolved_at, incident_count, firing_count, top_suspect, lead_incident_id, lead_timestamp,
      thread_id, event as last_event, sequence as last_sequence
    from present
    left join threads using (group_id)
    where ${within(sql, 'start_time', wanted)} and (thread_id is not null or end_time >= ${cutoff} or resolved_at >= ${cutoff})
    order by start_time, group_id, thread_id`);
}

export interface Transition {
  notification_id: string;
  event: Notification['event'];
  /** It is not sent before this time. */
  heldUntil?: Millis;
}

/** A group's next message, if any. For a reopened or flapping group, `resolved` is held for `flapWindow`. */
export function nextTransition(group: Candidate, flapWindow: Millis, now: Millis): Transition | undefined {
  const { last_event, last_sequence, resolved_at, status } = group;
  const thread = group.thread_id ?? group.group_id;
  if (group.is_muted) return undefined;
  const resolved = Date.parse(resolved_at ?? '');
  const isHeld = (last_event === 'reopened' || group.is_flapping) && resolved + flapWindow > now;
  if (last_event === null && (resolved_at === null || isHeld))
    return { notification_id: `${thread}-opened`, event: 'opened' };
  if (resolved_at === null) {
    const isBack = last_event === 'resolved' && status !== 'expired';
    return isBack ? { notification_id: `${thread}-reopened-${last_sequence}`, event: 'reopened' } : undefined;
  }
  if (last_event === 'resolved') return undefined;
  const notification_id = `${thread}-resolved-${resolved}`;
  return { notification_id, event: 'resolved', heldUntil: isHeld ? resolved + flapWindow : undefined };
}
