import { createHash } from 'node:crypto';
import { decodePath, encodePath } from '../delta/paths.js';
import type { DeltaTable } from '../delta/table.js';
import type { Change, Commit, Snapshot } from '../delta/types.js';

/*
 * Notices that another tool changed the rows of a derived table. Each of our commits seals the table with a digest of
 * its files, in a `txn`, which outlives the commit and which RESTORE does not turn back. While the digest fits, no
 * commit is read. Otherwise the commits since tell a compaction from a change, and if they are gone it counts as one.
 */

const FILES_DIGEST = 'alertpipe.seal.files';
/** The first version that the seal does not speak for. */
const SEALED_BEFORE = 'alertpipe.seal.before';

export interface ForeignChange {
  /** Such as `RESTORE at version 7`. */
  description: string;
  /** The last version whose rows were all ours, unless we have changed rows since or the log no longer says. */
  soundVersion?: number;
}

export async function foreignChange(
  table: DeltaTable,
  snapshot: Snapshot | undefined,
): Promise<ForeignChange | undefined> {
  if (!snapshot || isSealed(snapshot)) return undefined;
  const first = snapshot.transactions.get(SEALED_BEFORE);
  let [found, hasOurs, oldest]: [ForeignChange | undefined, boolean, number] = [undefined, false, snapshot.version + 1];
  for await (const commit of table.commitsBackFrom(snapshot.version, first)) {
    // A table from before there were seals is taken to be sound as of our last commit.
    if (isOurs(commit) && first === undefined) return found;
    oldest = commit.version;
    if (![...commit.added, ...commit.removed].some(({ dataChange }) => dataChange)) continue;
    if (isOurs(commit)) hasOurs = true;
    else {
      const description = `${commit.operation ?? 'a write'} at version ${oldest}`;
      found = { description, soundVersion: hasOurs || oldest === 0 ? undefined : oldest - 1 };
    }
  }
  if (oldest <= (first ?? 0)) return found;
  return { description: found?.description ?? 'in a commit that is no longer in the log' };
}

export function isSealed({ files, transactions }: Snapshot): boolean {
  return transactions.get(FILES_DIGEST) === digest(files.map(({ path }) => path));
}

/** The `txn` values that seal the table with this change. None if that would hide another tool's. */
export async function seal(
  table: DeltaTable,
  base: Snapshot | undefined,
  change: Change,
): Promise<Record<string, number>> {
  const { add = [], remove = [], parameters = {}, dataChange = true } = change;
  if (dataChange && !isOurs({ parameters })) return {};
  if (!parameters.heals && (await foreignChange(table, base))) return {};
  const removed = new Set(remove.map(({ path }) => path));
  const staying = (base?.files ?? []).map(({ path }) => path).filter((path) => !removed.has(path));
  return {
    [FILES_DIGEST]: digest([...staying, ...add.map(({ path }) => encodePath(path))]),
    [SEALED_BEFORE]: base ? base.version + 1 : 0,
  };
}

/** Only alertpipe says in a commit which times it changed. */
export function isOurs({ parameters }: Pick<Commit, 'parameters'>): boolean {
  return parameters.changedTimes !== undefined;
}

/** 48 bits, so that it is exact as a JSON number. */
function digest(paths: readonly string[]): number {
  return createHash('sha256').update(paths.map(decodePath).sort().join('\n')).digest().readUIntBE(0, 6);
}
