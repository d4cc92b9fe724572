import { progressId } from '../lake/changes.js';
import type { Workspace } from '../lake/lake.js';
import type { Millis } from '../support/time.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import { platinumAnswers } from '../tables/platinum/platinum-answers.js';
import { compose } from './compose.js';
import type { Notification, Outbox } from './outbox.js';
import { planOutbox } from './plan.js';
import { type Questions, readPresent } from './present.js';
import { routingSignature } from './routes.js';
import { digest } from './told.js';

/** The `txn` values that hold the times of the same names in `Policy`. */
const BACKFILLED_AT = 'alertpipe.notify.backfilledAt';
const UPGRADED_AT = 'alertpipe.notify.upgradedAt';
/** The `txn` that holds a hash of the settings that the last decisions were made with. */
const SETTINGS = 'alertpipe.notify.settings';

export interface QueueOptions {
  destinations: readonly string[];
  /** Without it, messages give the rules' answer. */
  questions?: Questions;
  /** More of a first backfill is still to be read. */
  isCatchingUp?: boolean;
}

/** Queues what people have not been told, and commits with it the versions that were read. */
export async function queueMessages(
  workspace: Workspace,
  outbox: Outbox,
  { destinations, questions, isCatchingUp }: QueueOptions,
  now: Millis,
): Promise<void> {
  const { lake } = workspace;
  const { config } = lake;
  const recorded = outbox.snapshot?.transactions ?? new Map<string, number>();
  const upgradedAt = recorded.get(UPGRADED_AT) ?? (await lastCommitTime(outbox));
  const backfilledAt = recorded.get(BACKFILLED_AT) ?? (upgradedAt || now);
  const maxAge = config.analyze.notify_max_age;
  const settings = digest(maxAge, config.groups.flap_window, routingSignature(config));
  const progress: Record<string, number> = {
    [UPGRADED_AT]: upgradedAt,
    [SETTINGS]: Buffer.from(settings, 'base64url').readUIntBE(0, 6),
    ...((!isCatchingUp || upgradedAt > 0) && { [BACKFILLED_AT]: backfilledAt }),
  };
  const read = async (table = lake.table(goldIncidentGroups)) => {
    const snapshot = await table.snapshot();
    if (snapshot) progress[progressId(table, snapshot)] = snapshot.version;
    return snapshot;
  };
  const groups = await read();
  if (questions) await read(lake.table(platinumAnswers));
  const hasChanged = Object.entries(progress).some(([id, value]) => recorded.get(id) !== value);
  if (!hasChanged && !outbox.hasDue(now)) return;
  if (!groups) return hasChanged && (await lake.exists()) ? outbox.commit(progress) : undefined;

  const engine = await workspace.engine();
  const { flap_window: flapWindow, max_length: maxLength } = config.groups;
  const policy = { now, maxAge, flapWindow, maxLength, backfilledAt, upgradedAt };
  const { present, stored } = await readPresent(lake, engine, { groups, outbox, questions }, policy);
  const { staying, drafts } = planOutbox(present, stored, destinations, policy);
  const unsentIn = (rows: readonly Notification[]) => rows.filter(({ due_at }) => due_at !== null).length;
  if (drafts.length > 0 || unsentIn(staying) < unsentIn(stored))
    await outbox.save([...staying, ...(await compose(lake, engine, drafts))], progress);
  else if (hasChanged) await outbox.commit(progress);
}

/** 0 if there is no table yet. */
async function lastCommitTime({ table, snapshot }: Outbox): Promise<Millis> {
  if (!snapshot) return 0;
  const commits = await table.delta.commitsSince(snapshot.version - 1, snapshot.version);
  return commits?.at(-1)?.timestamp ?? Date.now();
}
