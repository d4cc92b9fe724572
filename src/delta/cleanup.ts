import { isTemporaryName } from '../storage/storage.js';
import { HOUR } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import { readCheckpoint } from './checkpoint-reader.js';
import { assertWritable } from './features.js';
import { loadLatest } from './load.js';
import { type Checkpoint, commitName, type DeltaLog, ignoreUnreadable, type Listing } from './log.js';
import type { DeltaTable } from './table.js';
import type { RetentionOptions } from './vacuum.js';

/** No write takes this long, so the writer of an older temporary file is dead. */
const TEMPORARY_FILE_MAX_AGE = HOUR;

/** Deletes the log before the newest checkpoint that is older than `retention`, and abandoned temporary files. */
export async function cleanLog(
  { log }: DeltaTable,
  { retention, now, dryRun }: RetentionOptions,
): Promise<{ files: number }> {
  const listing = await log.list();
  const start = await oldestCheckpointToKeep(log, listing, now - retention);
  // Oldest first: readers rely on that to tell a cleaned log from its end.
  const expired = start ? namesBefore(listing, start.checkpoint.version) : [];
  for (const name of listing.names.filter(isTemporaryName)) {
    if (((await log.modifiedAt(name)) ?? now) <= now - TEMPORARY_FILE_MAX_AGE) expired.push(name);
  }
  if (expired.length === 0) return { files: 0 };

  const state = await loadLatest(log);
  if (state) assertWritable(log.address, state.protocol);
  if (dryRun) return { files: expired.length };
  if (start && ((await log.readHint())?.version ?? -1) < start.checkpoint.version) {
    await log.writeHint(start.checkpoint, start.size);
  }
  for (const name of expired) await log.storage.delete(log.pathOf(name));
  return { files: expired.length };
}

function namesBefore({ names }: Listing, version: number): string[] {
  return names.filter((name) => /^\d{20}\./.test(name) && Number(name.slice(0, 20)) < version);
}

/** The newest readable checkpoint before `cutoff`. It must be readable, since it will be the only record of older versions. */
async function oldestCheckpointToKeep(log: DeltaLog, listing: Listing, cutoff: Millis) {
  const candidates: Checkpoint[] = [];
  for (const checkpoint of listing.checkpoints) {
    const [firstPart = ''] = checkpoint.names;
    const time = (await log.modifiedAt(commitName(checkpoint.version))) ?? (await log.modifiedAt(firstPart));
    if (time === undefined || time > cutoff) break;
    candidates.unshift(checkpoint);
  }
  for (const checkpoint of candidates) {
    if (namesBefore(listing, checkpoint.version).length === 0) break;
    const actions = await readCheckpoint(log, checkpoint, { tombstones: true }).catch(ignoreUnreadable);
    if (actions?.some((action) => action.metaData)) return { checkpoint, size: actions.length };
  }
  return undefined;
}
