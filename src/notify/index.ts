import type { Lake, Workspace } from '../lake/lake.js';
import { isoMillis } from '../support/time.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import { createDestinations, type Destination } from './destinations.js';
import { Outbox, unsentCount } from './outbox.js';
import { queueTransitions } from './queue.js';

/** After a crash, at most this many messages are posted again. */
const POSTS_PER_COMMIT = 10;
/** The `txn` that holds the time before which the webhook asked not to be called. */
const PAUSED_UNTIL = 'alertpipe.notify.pausedUntil';

export interface NotifySummary {
  sent: number;
  /** Left in the outbox: failed, not tried after a failure, or held while a group flaps. */
  waiting: number;
  /** Why a message that was due was not delivered. */
  error: string | null;
}

export interface Notifier {
  /** Runs an analysis, then posts what changed. With `queueOnly`, messages are only queued, for a later call. */
  after<T>(
    workspace: Workspace,
    analysis: () => Promise<T>,
    options?: { queueOnly?: boolean },
  ): Promise<T & { notify: NotifySummary | null }>;
}

/** Checks the URL. Without one, the notifier only runs the analysis. */
export function createNotifier({ config, env }: Lake): Notifier {
  const [webhook] = createDestinations(config, env);
  return {
    async after(workspace, analysis, { queueOnly = false } = {}) {
      // Both are read before the analysis, so that it covers these groups and a slow model cannot age them out.
      const now = Date.now();
      const groups = webhook && (await workspace.lake.table(goldIncidentGroups).snapshot());
      const result = await analysis();
      if (!webhook) return { ...result, notify: null };
      const outbox = await Outbox.open(workspace);
      if (groups) await queueTransitions(workspace, outbox, groups, now);
      const delivery = queueOnly ? { sent: 0, error: null } : await deliver(workspace, outbox, webhook);
      return { ...result, notify: { ...delivery, waiting: unsentCount(outbox.snapshot) } };
    },
  };
}

/** Posts first and records afterwards, so a message may arrive twice but is never lost. */
async function deliver(
  { lake }: Workspace,
  outbox: Outbox,
  webhook: Destination,
): Promise<Omit<NotifySummary, 'waiting'>> {
  const now = Date.now();
  if (!outbox.hasDue(now)) return { sent: 0, error: null };
  const pausedUntil = outbox.snapshot?.transactions.get(PAUSED_UNTIL) ?? 0;
  if (pausedUntil > now) return { sent: 0, error: `The webhook asked to wait until ${isoMillis(pausedUntil)}.` };

  let rows = await outbox.unsent();
  let [sent, unsaved] = [0, 0];
  let error: string | null = null;
  const pause: Record<string, number> = {};
  // After a failure the thread's later messages wait, so that `resolved` never arrives before `opened`.
  const blockedThreads = new Set<string>();
  for (const row of rows.filter(({ due_at }) => Date.parse(due_at ?? '') <= now)) {
    if (blockedThreads.has(row.thread_id)) continue;
    lake.reporter.progress(`Notifying: ${sent} sent`);
    const failure = await webhook.post(row, lake.signal);
    Object.assign(row, { attempts: row.attempts + 1, last_error: failure?.message ?? null });
    unsaved++;
    if (failure) {
      error ??= failure.message;
      blockedThreads.add(row.thread_id);
      if (failure.retryAfter) pause[PAUSED_UNTIL] = Date.now() + failure.retryAfter;
      if (failure.kind !== 'rejected') break;
      continue;
    }
    Object.assign(row, { due_at: null, sent_at: isoMillis(Date.now()) });
    if (++sent % POSTS_PER_COMMIT > 0) continue;
    await outbox.save(rows);
    [rows, unsaved] = [rows.filter(({ due_at }) => due_at !== null), 0];
  }
  if (unsaved > 0) await outbox.save(rows, pause);
  return { sent, error };
}
