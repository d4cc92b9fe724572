import { DEFAULT_DESTINATION } from '../config/notify.js';
import { groupBy } from '../support/collections.js';
import { isoMillis, type Millis } from '../support/time.js';
import type { Alert } from './alert.js';
import { findOutages, type Group, type Outage, type Thread } from './outages.js';
import { destinationOf, isHeld, type Notification, threadKey } from './outbox.js';
import { toldBy } from './told.js';
import { type Policy, type Transition, transitionsOf } from './transitions.js';

/** The groups that may need a message. One that is muted has no alerts. */
export interface Present<G extends Group = Group> {
  groups: G[];
  alerts: (Alert & { destinations: string[] })[];
}

export interface Draft<G extends Group = Group> {
  row: Omit<Notification, 'facts'>;
  transition: Transition;
  outage: Outage<G>;
}

/**
 * The outbox as it should be: the unsent messages that stay, and those to add. `stored` has all that is unsent, and
 * every message of the threads that these groups may belong to.
 */
export function planOutbox<G extends Group>(
  { groups, alerts }: Present<G>,
  stored: readonly Notification[],
  destinations: readonly string[],
  policy: Policy & { maxLength: Millis },
): { staying: Notification[]; drafts: Draft<G>[] } {
  const { firm, tentative } = splitTentative(stored, destinations);
  const byEnvironment = groupBy(alerts, ({ environment }) => environment);
  const drafts = destinations.flatMap((destination) => {
    const own = firm.filter((row) => destinationOf(row) === destination);
    const threads = threadsOf(own, (environment) => byEnvironment.get(environment) ?? []);
    const routed = alerts.filter((alert) => alert.destinations.includes(destination));
    return findOutages(groups, routed, threads, policy.maxLength).flatMap((outage) =>
      transitionsOf(outage, policy).map((transition) => ({
        row: rowOf(transition, outage, destination, policy.now),
        transition,
        outage,
      })),
    );
  });

  // A tentative message that would be written the same again keeps its row, and so its record of attempts.
  const content = ({ notification_id, told, is_held, due_at }: Draft['row']) =>
    JSON.stringify([notification_id, told, is_held && due_at]);
  const wanted = new Set(drafts.map(({ row }) => content(row)));
  // A `resolved` must not be posted from behind a refused message, where it could still be withdrawn.
  const ending = new Set(drafts.flatMap(({ row }) => (row.event === 'resolved' && !row.is_held ? threadKey(row) : [])));
  const kept = tentative.filter((row) => wanted.has(content(row)) && !ending.has(threadKey(row)));
  const unchanged = new Set(kept.map(content));
  const goingOn = new Set(drafts.map(({ row }) => threadKey(row)));
  const unsent = withoutMuted(
    firm.filter(({ due_at }) => due_at !== null),
    groups,
    alerts,
    goingOn,
  );
  // A refused `resolved` is given up once its thread has more to say. It still counts as told, in case a try got through.
  const lastOf = new Map(unsent.map((row) => [threadKey(row), row]));
  const isOvertaken = (row: Notification) => goingOn.has(threadKey(row)) || lastOf.get(threadKey(row)) !== row;
  const staying = unsent.map((row) => (row.is_refused && isOvertaken(row) ? { ...row, due_at: null } : row));
  return {
    staying: [...staying, ...kept],
    drafts: drafts.filter(({ row }) => !unchanged.has(content(row))),
  };
}

/** A message that is held or was refused has told nobody anything. It and those behind it are decided afresh. */
function splitTentative(stored: readonly Notification[], destinations: readonly string[]) {
  const [firm, tentative]: [Notification[], Notification[]] = [[], []];
  const unsettled = new Set<string>();
  for (const row of stored.toSorted((a, b) => a.sequence - b.sequence)) {
    const isUnsent = row.due_at !== null && destinations.includes(destinationOf(row));
    if (isUnsent && (isHeld(row) || (row.is_refused && row.event !== 'resolved'))) unsettled.add(threadKey(row));
    (isUnsent && unsettled.has(threadKey(row)) ? tentative : firm).push(row);
  }
  return { firm, tentative };
}

/** Leaves out the unsent messages of threads that are about nothing but groups which have been muted since. */
function withoutMuted(unsent: Notification[], groups: Group[], alerts: Alert[], goingOn: Set<string>): Notification[] {
  const muted = new Set(groups.map(({ group_id }) => group_id));
  for (const { group_id } of alerts) muted.delete(group_id);
  const heard = new Set(alerts.map(({ key }) => key));
  const isAboutOthers = ({ told }: Notification) =>
    Object.keys(JSON.parse(told ?? '{}').alerts ?? {}).some((key) => heard.has(key));
  // A `resolved` may have arrived just before a crash. Without its record, a later firing would not be told.
  const isNeeded = (row: Notification) => !muted.has(row.group_id) || row.event === 'resolved' || isAboutOthers(row);
  const needed = new Set([...goingOn, ...unsent.filter(isNeeded).map(threadKey)]);
  return unsent.filter((row) => needed.has(threadKey(row)));
}

function threadsOf(rows: readonly Notification[], alertsOf: (environment: string | null) => Alert[]): Thread[] {
  const threads = [...groupBy(rows, ({ thread_id }) => thread_id)].map(([thread_id, own]) => ({
    thread_id,
    messages: own.map((row) => ({ ...row, queued_at: Date.parse(row.queued_at), told: toldBy(row, alertsOf) })),
  }));
  const openedAt = ({ messages }: Thread) => messages[0]?.queued_at ?? 0;
  return threads.sort((a, b) => openedAt(a) - openedAt(b) || (a.thread_id < b.thread_id ? -1 : 1));
}

function rowOf(transition: Transition, { groups }: Outage, destination: string, now: Millis): Draft['row'] {
  const { thread, sequence, event, reason, alerts, told, heldUntil } = transition;
  const group = groups.at(-1);
  const suffix = destination === DEFAULT_DESTINATION ? '' : `-${destination}`;
  return {
    notification_id: `${idOf(transition)}${suffix}`,
    thread_id: thread.thread_id,
    destination,
    sequence,
    event,
    reason,
    group_id: group?.group_id ?? thread.thread_id,
    group_start: isoMillis(group?.start_at ?? now),
    environment: alerts[0]?.environment ?? null,
    application_id: alerts[0]?.application_id ?? '',
    told: JSON.stringify(told),
    is_held: heldUntil !== undefined,
    is_refused: false,
    queued_at: isoMillis(now),
    due_at: isoMillis(heldUntil ?? now),
    sent_at: null,
    attempts: 0,
    last_error: null,
  };
}

function idOf({ thread, event, sequence, told }: Transition): string {
  const start = `${thread.thread_id}-${event}`;
  if (event === 'opened') return start;
  if (event !== 'resolved') return `${start}-${sequence - 1}`;
  // Late data can reopen an outage and then resolve it at the same time as before.
  const isTaken = thread.messages.some((said) => said.event === event && said.told.resolvedAt === told.resolvedAt);
  return `${start}-${told.resolvedAt}${isTaken ? `-${sequence - 1}` : ''}`;
}
