import { statsOf } from '../../delta/files.js';
import type { Snapshot } from '../../delta/types.js';
import type { Columns } from '../../engine/engine.js';
import { RANGES_PER_QUERY } from '../../engine/sql.js';
import { changedBy } from '../../lake/changes.js';
import type { Workspace } from '../../lake/lake.js';
import { rowCount, StoredTable } from '../../lake/stored-table.js';
import { DAY } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { ALL_TIME, align, coarsen, hull, overlaps, type Range } from '../../support/ranges.js';
import { Copy } from './copy.js';
import { type Progress, saveProgress } from './progress.js';
import { send, timesOfDay } from './send.js';
import type { Server } from './server.js';

export interface TableExport {
  name: string;
  /** The version of the lake's table that ClickHouse now equals. */
  version: number;
  rows: number;
  rows_sent: number;
}

/** Makes ClickHouse's table equal to the snapshot. Progress is saved last, and every step before it can be repeated. */
export async function sync(
  workspace: Workspace,
  server: Server,
  stored: StoredTable,
  snapshot: Snapshot,
  progress: Progress | undefined,
): Promise<TableExport> {
  const { name } = stored;
  const { files, fields, version, tableId } = snapshot;
  // Use the stored schema: the table may have been written with older or newer columns than its definition has.
  const columns = Object.fromEntries(fields.map((field) => [field.name, field.type])) as Columns;
  const time = columns[stored.definition.time] ? stored.definition.time : '';
  const table = new StoredTable(workspace.lake.storage, { ...stored.definition, columns, time });
  const copy = new Copy(server, table.definition);
  const schema = await copy.compareSchema();
  if (schema !== 'absent' && !progress) {
    throw new AlertpipeError(
      `ClickHouse already has a table ${server.table(name)} that no export made. Drop or rename it, or name another database in the URL.`,
    );
  }

  let [serial, sent] = [progress?.serial ?? 0, 0];
  const save = (source: string) => saveProgress(server, name, { source, version, serial: ++serial });
  const transfer = async (ranges: Range[] | undefined, isNew: boolean) => {
    await copy.stage({ isNew });
    const days = await send(await workspace.engine(), table, files, ranges, copy);
    for (const rows of days.values()) sent += rows;
    if (isNew) await copy.replaceAll({ exists: schema !== 'absent' });
    else {
      for (const day of days.keys()) await copy.replaceDay(day);
      for (const day of await copy.days())
        if (!days.has(day) && (!ranges || overlaps(ranges, timesOfDay(day)))) await copy.dropDay(day);
    }
    await copy.dropStaging();
  };

  const isIncremental = schema === 'same' && progress?.source === tableId && progress.version <= version;
  if (isIncremental) {
    const ranges = await changedDays(table, snapshot, progress.version);
    if (ranges?.length !== 0) await transfer(ranges, false);
  }
  let rows = isIncremental ? await copy.count() : 0;
  // If the row counts differ, someone edited the copy, so the whole table is sent again.
  if (!isIncremental || (files.every((file) => statsOf(file)) && rows !== rowCount(files))) {
    await save('');
    await transfer(undefined, schema !== 'same');
    rows = await copy.count();
    await save(tableId);
  } else if (progress.version < version) await save(tableId);
  return { name, version, rows, rows_sent: sent };
}

/** The whole days that changed after version `since`, or undefined if any row may have changed. */
async function changedDays(
  table: StoredTable,
  { version, files }: Snapshot,
  since: number,
): Promise<Range[] | undefined> {
  const commits = await table.delta.commitsSince(since, version);
  const changed = changedBy(commits, table);
  // An expiry commit records no changed range, so that downstream tables keep their rows. Treat all times before the
  // oldest remaining row as changed.
  if (commits?.some(({ operation }) => operation === 'DELETE'))
    changed.push(files.length > 0 ? [0, hull(files.map((file) => table.span(file)))[0] + 1] : ALL_TIME);
  if (changed.length === 0) return [];
  const isEverything = !table.definition.time || changed.some(([from, to]) => from <= 0 && to >= ALL_TIME[1]);
  return isEverything ? undefined : coarsen(align(changed, DAY), RANGES_PER_QUERY);
}
