import { statsOf } from '../../delta/files.js';
import type { AddFile } from '../../delta/types.js';
import type { Engine } from '../../engine/engine.js';
import { within } from '../../engine/sql.js';
import { autoCompact } from '../../lake/compact.js';
import type { Workspace } from '../../lake/lake.js';
import { StoredTable } from '../../lake/stored-table.js';
import { acquireLock } from '../../storage/lock.js';
import { overlaps, type Range } from '../../support/ranges.js';
import { quarantine } from '../../tables/bronze/quarantine.js';
import type { Table } from '../../tables/table.js';

/*
 * The quarantine is committed before the table whose rows it takes, and by replacing, never by adding. So a run that
 * dies between the two commits, or a time that is recomputed, leaves no row twice.
 */

/** Which of a table's quarantined rows are replaced. */
export type Scope =
  /** Rows with no time belong to no range, so they are kept unless `isRebuild`. */
  | { ranges: readonly Range[]; isRebuild: boolean }
  /** Those of an ingested batch, named by the journal page that it follows, and of any later one that never landed. */
  | { batch: number; isRebuild: boolean };

const COLUMNS = 'rule, row_time, row_json, _batch';

/** `dropped` is a query for `rule`, `row_time` and `row_json`, if there are any rows. */
export async function quarantineRows(
  workspace: Workspace,
  engine: Engine,
  source: Table,
  dropped: string | undefined,
  scope: Scope,
): Promise<void> {
  const { storage, config, signal } = workspace.lake;
  // Not `lake.table()`: the first stage to end would delete the files that another has not yet committed.
  const table = new StoredTable(storage, quarantine);
  const heldIn = (files: readonly AddFile[] = []) =>
    files.filter((file) => file.partitionValues.table_name === source.name && mayHold(table, file, scope));
  if (!dropped && heldIn((await table.snapshot())?.files).length === 0) return;

  // Tables are built side by side, and all share this one.
  const lock = await acquireLock(storage.locate('_alertpipe/quarantine.lock'), {
    timeout: config.lock_timeout,
    signal,
  });
  try {
    const base = await table.snapshot();
    const files = heldIn(base?.files);
    const sql = engine.dialect;
    const scan = (some: AddFile[], condition: string) =>
      `select ${COLUMNS} from (${table.scan(engine, some)}) where ${condition}`;
    const inScope =
      'batch' in scope ? `_batch >= ${scope.batch}` : `${within(sql, 'row_time', scope.ranges)} is not false`;
    const held = scan(files, inScope);
    const fresh = dropped
      ? `select rule, cast(row_time as timestamptz) as row_time, row_json, ${'batch' in scope ? scope.batch : 'null'} as _batch from (${dropped})`
      : scan([], 'false');
    const added = await engine.materialize('newly_dropped', `${fresh} except all ${held}`);
    const staying = scope.isRebuild ? 'false' : 'row_time is null';
    const gone = await engine.materialize('released', `${held} and not (${staying}) except all ${fresh}`);
    if (added + gone === 0) return;

    const remove = gone > 0 ? files : [];
    const rows = `select * from newly_dropped union all (${scan(remove, 'true')} except all select * from released)`;
    const named = `select *, ${sql.text(source.name)} as table_name from (${rows})`;
    const add = await table.write(engine, table.withUserValues(engine, base, named, remove, COLUMNS.split(', ')), {
      columns: table.wholeColumns(base),
      partition: { table_name: source.name },
    });
    const metrics = { rowsAdded: added, rowsRemoved: gone };
    const snapshot = await table.commit(base, { operation: 'MERGE', add, remove, metrics });
    await autoCompact(workspace, table, snapshot);
  } finally {
    await lock.release();
  }
}

/** A query for the `_raw` and `_source_file` of the records that were dropped at ingest, before this batch. */
export async function droppedRecords(
  { lake }: Workspace,
  engine: Engine,
  source: string,
  batch: number,
): Promise<string> {
  const table = new StoredTable(lake.storage, quarantine);
  const files = ((await table.snapshot())?.files ?? []).filter((file) => file.partitionValues.table_name === source);
  // A record has a row for each rule that it broke, and must count once.
  return `
    select ${['_raw', '_source_file'].map((name) => `${engine.dialect.jsonField('row_json', name)} as ${name}`)}
    from (${table.scan(engine, files)}) where _batch < ${batch}
    qualify rule = min(rule) over (partition by row_json)`;
}

function mayHold(table: StoredTable, file: AddFile, scope: Scope): boolean {
  const { maxValues, nullCount } = statsOf(file) ?? {};
  if ('batch' in scope) return scope.isRebuild && Number(maxValues?._batch) >= scope.batch;
  return nullCount?.row_time !== 0 || overlaps(scope.ranges, table.span(file));
}
