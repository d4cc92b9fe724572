import { DEFAULT_DESTINATION } from '../config/notify.js';
import type { Lake, Workspace } from '../lake/lake.js';
import { SECOND } from '../support/duration.js';
import { isoMillis } from '../support/time.js';
import { deliver } from './deliver.js';
import { createDestinations, type Destination } from './destinations.js';
import { destinationOf, isHeld, Outbox, unsentCount } from './outbox.js';
import type { Questions } from './present.js';
import { queueMessages } from './queue.js';

/** How long one process leaves a destination alone after it was down, or leaves a refused message. */
const PAUSE_AFTER_FAILURE = 30 * SECOND;

export interface NotifySummary {
  sent: number;
  /** Left in the outbox: failed, not tried after a failure, or held back. */
  waiting: number;
  /** Why a message that was due was not delivered. */
  error: string | null;
}

/** Queues and posts what people have not been told. It needs the `notify` lock, and reads no table but Gold's and the answers. */
export type Notifier = (workspace: Workspace, options?: { isCatchingUp?: boolean }) => Promise<NotifySummary>;

/** The `txn` that holds the time before which a destination asked not to be called. */
const pauseId = (name: string) => `alertpipe.notify.pausedUntil${name === DEFAULT_DESTINATION ? '' : `.${name}`}`;

/** Checks the URL of `--notify`. Undefined if there is no destination. */
export function createNotifier({ config, env }: Lake, questions?: Questions): Notifier | undefined {
  const destinations = createDestinations(config, env);
  if (destinations.length === 0) return undefined;
  const names = destinations.map(({ name }) => name);
  const failed = new Map<string, { message: string; isRefusal: boolean; until: number }>();
  const unchecked = [...destinations];

  return async (workspace, { isCatchingUp } = {}) => {
    const { reporter, signal } = workspace.lake;
    // Otherwise a missing secret would first show during an outage.
    for (const problem of unchecked.splice(0).flatMap((destination) => destination.problem() ?? []))
      reporter.warn(`${problem} Until then, its messages wait.`);
    const outbox = await Outbox.open(workspace);
    const now = Date.now();
    await queueMessages(workspace, outbox, { destinations: names, questions, isCatchingUp }, now);
    if (!outbox.hasDue(now)) return { sent: 0, waiting: unsentCount(outbox.snapshot), error: null };

    const unsent = await outbox.unsent();
    const errors = new Map<string, string>();
    const isReady = ({ name }: Destination) => {
      const due = unsent.filter((row) => destinationOf(row) === name && !isHeld(row));
      const [failure, pausedUntil] = [failed.get(name), outbox.snapshot?.transactions.get(pauseId(name)) ?? 0];
      if (due.length === 0) return false;
      const server = name === DEFAULT_DESTINATION ? 'webhook' : `destination "${name}"`;
      const hasUntried = () => {
        const refused = new Set(due.flatMap((row) => (row.is_refused ? row.thread_id : [])));
        return due.some(({ thread_id }) => !refused.has(thread_id));
      };
      if (failure && failure.until > performance.now() && !(failure.isRefusal && hasUntried()))
        errors.set(name, failure.message);
      else if (pausedUntil > now) errors.set(name, `The ${server} asked to wait until ${isoMillis(pausedUntil)}.`);
      return !errors.has(name);
    };
    const { sent, failures } = await deliver(unsent, destinations.filter(isReady), {
      now: () => Date.now(),
      save: (rows) => outbox.save(rows),
      onProgress: (count) => reporter.progress(`Notifying: ${count} sent`),
      signal,
    });
    for (const [name, { message, kind, retryAfter }] of failures) {
      errors.set(name, message);
      failed.set(name, { message, isRefusal: kind === 'rejected', until: performance.now() + PAUSE_AFTER_FAILURE });
      if (retryAfter) await outbox.commit({ [pauseId(name)]: Date.now() + retryAfter });
    }
    return { sent, waiting: unsentCount(outbox.snapshot), error: [...errors.values()].join(' ') || null };
  };
}
