import type { Commit, RemoveFile } from '../../delta/types.js';
import type { Dialect } from '../../engine/dialect.js';
import type { Engine } from '../../engine/engine.js';
import { progressId } from '../../lake/changes.js';
import { autoCompact } from '../../lake/compact.js';
import { isOurs } from '../../lake/foreign-change.js';
import type { Workspace } from '../../lake/lake.js';
import { rowCount } from '../../lake/stored-table.js';
import { bronzeErased, hashOf, tombstonesOf } from '../../tables/bronze/bronze-erased.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { recordText } from '../../tables/bronze/record-text.js';
import { removeRows } from '../erase/rows.js';

/*
 * A file that was rewritten is read again from its start, less the records that Bronze holds. Those that were taken
 * out of Bronze would come back that way, so each leaves a tombstone: a hash of its text.
 */

const RECORD = { _raw: 'string', _source_file: 'string', timestamp: 'timestamp' } as const;

/** Commits the rows of `tombstonesOf`. */
export async function addTombstones(workspace: Workspace, query: string, transactions?: Record<string, number>) {
  const table = workspace.lake.table(bronzeErased);
  const add = await table.write(await workspace.engine(), query);
  if (add.length === 0 && !transactions) return;
  const change = { operation: 'WRITE', add, transactions, metrics: { rowsAdded: rowCount(add) } };
  await autoCompact(workspace, table, await table.commit(await table.snapshot(), change));
}

/**
 * Adds tombstones for the rows that other Delta tools deleted from Bronze. It reads the files that they removed, so it
 * must come before a vacuum. Unless `thorough`, it looks no further back than the last ingest, which looked itself.
 */
export async function recordDeletions(workspace: Workspace, { thorough = false } = {}): Promise<void> {
  const { lake } = workspace;
  const bronze = lake.table(bronzeEvents);
  const snapshot = await bronze.snapshot();
  if (!snapshot) return;
  const id = progressId(bronze, snapshot);
  const recorded = (await lake.table(bronzeErased).snapshot())?.transactions.get(id) ?? 0;
  const deletions: Commit[] = [];
  for await (const commit of bronze.delta.commitsBackFrom(snapshot.version, recorded + 1)) {
    if (!thorough && commit.operation === 'WRITE' && isOurs(commit)) break;
    if (isForeignDeletion(commit)) deletions.unshift(commit);
  }

  for (const { version, added, removed } of deletions) {
    const engine = await workspace.engine();
    const scan = (files: readonly RemoveFile[]) =>
      engine.scan(
        files.map((file) => ({
          location: bronze.delta.locate(file),
          partitionValues: {},
          copies: lake.storage.copies,
        })),
        RECORD,
      );
    let isReadable = true;
    for (const file of [...removed, ...added]) isReadable &&= await bronze.delta.holds(file);
    if (!isReadable) {
      lake.reporter.warn(
        `Version ${version} of ${bronze.name} deleted rows whose files have since been vacuumed, so they come back if ` +
          'their input file is rewritten. Run alertpipe between a delete and a vacuum, or use `alertpipe erase`.',
      );
    }
    const deleted = isReadable ? `${scan(removed)} except all ${scan(added)}` : scan([]);
    await addTombstones(workspace, tombstonesOf(engine.dialect, deleted), { [id]: version });
  }
}

/** A RESTORE undoes commits; it does not say that their rows are unwanted. */
function isForeignDeletion(commit: Commit): boolean {
  return !isOurs(commit) && commit.operation !== 'RESTORE' && commit.removed.some(({ dataChange }) => dataChange);
}

/** Removes the tombstones that keep records out of these files alone. */
export async function readmit(workspace: Workspace, names: readonly string[]): Promise<void> {
  const { dialect } = await workspace.engine();
  await removeRows(workspace, bronzeErased, `not in_any_file and ${isFrom(dialect, names)}`);
}

function isFrom(sql: Dialect, names: readonly string[]): string {
  const sources = names.map((name) => hashOf(sql, sql.text(name)));
  return sources.length > 0 ? `source_hash in (${sources.join(', ')})` : 'false';
}

/** A query for the tombstones, if there are any. */
export async function storedTombstones({ lake }: Workspace, engine: Engine): Promise<string | undefined> {
  const table = lake.table(bronzeErased);
  const files = (await table.snapshot())?.files ?? [];
  return files.length > 0 ? table.scan(engine, files) : undefined;
}

/**
 * Leaves out of `query` the events or rejects that have a tombstone, and counts them. `names` are those of the file
 * that is being read again, if one is. The same text at another time is a new event, as when an alert fires again.
 */
export async function withoutErased(
  engine: Engine,
  query: string,
  tombstones: string,
  { isEvent, names = [] }: { isEvent: boolean; names?: readonly string[] },
): Promise<{ query: string; erased: number }> {
  const sql = engine.dialect;
  const isOwn = isFrom(sql, names);
  const time = isEvent ? sql.name('timestamp') : 'null';
  const offered = await engine.materialize(
    'hashed',
    `select *, ${hashOf(sql, recordText(sql))} as record_hash from (${query}) as records`,
  );
  const kept = await engine.materialize(
    'not_erased',
    `with barred as (
      select record_hash, case when not (${isOwn}) then event_time end as event_time
      from (${tombstones}) as tombstones
      where in_any_file or ${isOwn}
    )
    select ${sql.allBut(['record_hash'])}
    from hashed
    anti join barred on hashed.record_hash = barred.record_hash and coalesce(event_time = ${time}, true)`,
  );
  return { query: 'select * from not_erased', erased: offered - kept };
}
