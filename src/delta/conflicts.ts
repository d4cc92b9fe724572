import { type CommitFile, readCommits } from './commit-file.js';
import type { DeltaLog } from './log.js';
import { decodePath } from './paths.js';
import type { TableState } from './state.js';
import type { Change, Snapshot } from './types.js';

/** A change that does not depend on the table's rows. A MERGE that only inserts has still read them. */
export function isBlindAppend({ operation, remove = [] }: Change): boolean {
  return operation === 'WRITE' && remove.length === 0;
}

/** Why `change`, which was computed from `base`, cannot be committed on top of `latest`; undefined if it can. */
export async function findConflict(
  log: DeltaLog,
  base: Snapshot | undefined,
  latest: TableState | undefined,
  change: Change,
): Promise<string | undefined> {
  if (!base) return latest && 'another writer created the table';
  if (!latest) return 'the table was deleted';
  const { tableId, version } = latest.snapshot;
  if (tableId !== base.tableId || version < base.version) return 'the table was replaced';
  const intervening = await readCommits(log, base.version + 1, version);
  if (!intervening) return `the log no longer has the commits after version ${base.version}`;
  const ourRemoves = new Set(change.remove?.map(({ path }) => decodePath(path)));
  for (const commit of intervening) {
    const conflict = conflictWith(commit, change, ourRemoves);
    if (conflict) return `version ${commit.version} ${conflict}`;
  }
  const absent = [...ourRemoves].find((path) => !latest.files.has(path));
  return absent && `${absent} is not in the table`;
}

function conflictWith({ actions }: CommitFile, change: Change, ourRemoves: ReadonlySet<string>): string | undefined {
  const dependsOnRows = change.dataChange !== false && !isBlindAppend(change);
  for (const { protocol, metaData, txn, add, remove } of actions) {
    if (protocol) return 'changed the protocol';
    if (metaData) return 'changed the schema or properties';
    if (txn && Object.hasOwn(change.transactions ?? {}, txn.appId)) return `set the transaction ${txn.appId}`;
    if (remove && ourRemoves.has(decodePath(remove.path))) return `removed ${remove.path}`;
    if (dependsOnRows && remove && remove.dataChange !== false) return 'removed rows';
    if (dependsOnRows && add && add.dataChange !== false) return 'added rows';
  }
  return undefined;
}
