import { groupBy } from '../support/collections.js';
import { isoMillis, type Millis } from '../support/time.js';
import type { Destination } from './destinations.js';
import { withoutAnalysis } from './message.js';
import { destinationOf, isHeld, type Notification } from './outbox.js';
import { rankOf } from './told.js';
import { greatest } from './transitions.js';
import type { PostFailure } from './webhook.js';

/** After a crash, at most this many messages are posted again to each destination. */
const POSTS_PER_COMMIT = 10;

export interface Delivery {
  sent: number;
  /** By destination: what stopped it, or else the first refusal. */
  failures: Map<string, PostFailure>;
}

interface DeliveryOptions {
  now(): Millis;
  /** Replaces the unsent messages with these, some of which have been sent by now. */
  save(rows: readonly Notification[]): Promise<void>;
  onProgress?(sent: number): void;
  signal?: AbortSignal;
}

/**
 * Posts first and records afterwards, so a message may arrive twice but is never lost. Destinations are posted to side
 * by side, so one that is down holds up no other.
 */
export async function deliver(
  unsent: readonly Notification[],
  destinations: readonly Destination[],
  { now, save, onProgress, signal }: DeliveryOptions,
): Promise<Delivery> {
  const delivery: Delivery = { sent: 0, failures: new Map() };
  let rows = unsent;
  let saving = Promise.resolve();
  const record = () => {
    saving = saving.then(() => {
      const state = rows.map((row) => ({ ...row }));
      rows = rows.filter(({ due_at }) => due_at !== null);
      return save(state);
    });
    return saving;
  };

  async function postAll(destination: Destination): Promise<void> {
    let unsaved = 0;
    threads: for (const thread of mostSevereFirst(unsent.filter((row) => destinationOf(row) === destination.name))) {
      for (const row of thread) {
        if (isHeld(row)) break;
        onProgress?.(delivery.sent);
        const failure = await post(destination, row, signal);
        row.attempts++;
        unsaved++;
        Object.assign(row, { last_error: failure?.message ?? null, is_refused: failure?.kind === 'rejected' });
        if (failure) {
          if (!row.is_refused || !delivery.failures.has(destination.name))
            delivery.failures.set(destination.name, failure);
          // The thread's later messages wait, so that `resolved` never arrives before `opened`.
          if (row.is_refused) break;
          break threads;
        }
        Object.assign(row, { due_at: null, sent_at: isoMillis(now()) });
        delivery.sent++;
        if (unsaved < POSTS_PER_COMMIT) continue;
        await record();
        unsaved = 0;
      }
    }
    if (unsaved > 0) await record();
  }

  for (const outcome of await Promise.allSettled(destinations.map(postAll)))
    if (outcome.status === 'rejected') throw outcome.reason;
  return delivery;
}

/** A server may refuse a message for its size or for something that it quotes, so it is then tried without that. */
async function post(destination: Destination, row: Notification, signal?: AbortSignal) {
  const failure = await destination.post(row, signal);
  const facts = failure?.kind === 'rejected' ? withoutAnalysis(row.facts) : row.facts;
  if (facts === row.facts) return failure;
  const second = await destination.post({ ...row, facts }, signal);
  if (!second) row.facts = facts;
  return second;
}

/** The messages of each thread, in order. A thread that only has its end to tell comes last. */
function mostSevereFirst(rows: readonly Notification[]): Notification[][] {
  const urgency = ({ event, facts }: Notification) =>
    event === 'resolved' ? 0 : 1 + rankOf(JSON.parse(facts).severity ?? 'CRITICAL');
  return [...groupBy(rows, ({ thread_id }) => thread_id).values()]
    .map((thread) => ({ thread: thread.sort((a, b) => a.sequence - b.sequence), urgency: greatest(thread, urgency) }))
    .sort((a, b) => b.urgency - a.urgency)
    .map(({ thread }) => thread);
}
