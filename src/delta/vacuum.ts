import { posix } from 'node:path';
import type { StoredFile } from '../storage/storage.js';
import type { Millis } from '../support/time.js';
import { describeCommit, readCommit } from './commit-file.js';
import { assertWritable } from './features.js';
import { loadLatest } from './load.js';
import { absoluteAddress, decodePath } from './paths.js';
import { tombstoneRetention } from './properties.js';
import type { DeltaTable } from './table.js';
import type { RemoveFile } from './types.js';

export interface RetentionOptions {
  retention: Millis;
  now: Millis;
  dryRun?: boolean;
}

/** Deletes the data files that no version within `retention` needs: removed ones, and those never committed. */
export async function vacuum(
  table: DeltaTable,
  { retention, now, dryRun }: RetentionOptions,
): Promise<{ files: number; bytes: number }> {
  // Files first and the log second, so that a file committed in between counts as live.
  const stored = await dataFiles(table, (await table.snapshot())?.partitionColumns ?? []);
  const state = await loadLatest(table.log, { tombstones: true });
  if (!state) return { files: 0, bytes: 0 };
  assertWritable(table.log.address, state.protocol);

  const cutoff = now - retention;
  const removes: RemoveFile[] = [...(state.tombstones?.values() ?? [])];
  // Checkpoints drop old tombstones. With a longer retention, read them from the commits, or their files look like orphans.
  const outlastsTombstones = retention > tombstoneRetention(state.snapshot);
  const recent = outlastsTombstones ? await removesAfter(table, state.snapshot.version, cutoff) : [];
  const removedAt = new Map<string, number>();
  for (const { path, deletionTimestamp } of [...removes, ...recent]) {
    const key = keyOf(path);
    if (deletionTimestamp) removedAt.set(key, Math.max(deletionTimestamp, removedAt.get(key) ?? 0));
  }
  const live = new Set(state.snapshot.files.map(({ path }) => keyOf(path)));
  const expired = stored.filter(({ path, modifiedAt }) => {
    const keys = [posix.relative(table.folder, path), `/${posix.basename(path)}`];
    const unusedSince = keys.map((key) => removedAt.get(key)).find((time) => time !== undefined) ?? modifiedAt;
    return !keys.some((key) => live.has(key)) && unusedSince <= cutoff;
  });
  if (!dryRun) for (const { path } of expired) await table.storage.delete(path);
  return { files: expired.length, bytes: expired.reduce((sum, { size }) => sum + size, 0) };
}

/** The key that matches a log path to a stored file. An absolute path may go through a link or mount, so only its name counts. */
function keyOf(uri: string): string {
  return absoluteAddress(uri) ? `/${posix.basename(decodePath(uri))}` : posix.normalize(decodePath(uri));
}

async function dataFiles({ storage, folder }: DeltaTable, partitionColumns: readonly string[]): Promise<StoredFile[]> {
  const isHidden = (name: string) =>
    /^[._]/.test(name) && !partitionColumns.some((column) => name.startsWith(`${column}=`));
  const found: StoredFile[][] = [];
  for (const name of await storage.names(folder)) {
    if (isHidden(name)) continue;
    const path = posix.join(folder, name);
    const file = await storage.stat(path);
    found.push(file ? [file] : await storage.walk(path));
  }
  return found.flat().filter(({ path }) => !posix.relative(folder, path).split('/').some(isHidden));
}

async function removesAfter({ log }: DeltaTable, newest: number, cutoff: Millis): Promise<RemoveFile[]> {
  const removes: (readonly RemoveFile[])[] = [];
  for (let version = newest; version >= 0; version--) {
    const file = await readCommit(log, version);
    const commit = file && (await describeCommit(log, file));
    if (!commit || commit.timestamp <= cutoff) break;
    removes.push(commit.removed);
  }
  return removes.flat();
}
