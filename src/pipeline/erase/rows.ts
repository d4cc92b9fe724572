import type { AddFile, Change } from '../../delta/types.js';
import { changeParameters } from '../../lake/changes.js';
import type { Workspace } from '../../lake/lake.js';
import { OWED } from '../../refresh/plan.js';
import { AlertpipeError } from '../../support/errors.js';
import { ALL_TIME } from '../../support/ranges.js';
import { bronzeEvents, EVENT_TYPES } from '../../tables/bronze/bronze-events.js';
import type { Table } from '../../tables/table.js';
import type { PendingErasure } from './pending.js';

export interface Removal extends Pick<Change, 'transactions'> {
  /** From a query for the matching rows, one for the rows that take their place. */
  replace?(matching: string): string;
}

/** Deletes the rows that meet a condition, in which the table goes by its name. Resolves to their number. */
export async function removeRows(
  workspace: Workspace,
  definition: Table,
  condition: string,
  { replace, transactions }: Removal = {},
): Promise<number> {
  const [engine, table] = [await workspace.engine(), workspace.lake.table(definition)];
  const base = await table.snapshot();
  if (!base) return 0;
  const where = (rows: string, test: string) =>
    `from (${rows}) as ${engine.dialect.name(table.name)} where (${condition}\n) ${test}`;
  const found = await engine.rows<{ _file: string; total: number }>(
    `select _file, count(*) as total ${where(table.scan(engine, base.files, true), 'is true')} group by _file`,
  );
  if (found.length === 0 && !transactions) return 0;

  workspace.lake.reporter.progress(`Erasing from ${table.name}`);
  const locations = new Set(found.map(({ _file }) => _file));
  const remove = base.files.filter((file) => locations.has(table.place(table.delta.locate(file))));
  const rows = table.scanWhole(engine, base, remove);
  const replacements = replace ? `union all (${replace(`select * ${where(rows, 'is true')}`)})` : '';
  const rowsRemoved = found.reduce((sum, { total }) => sum + total, 0);
  // Readers recompute all times: a row that stands for all time cannot tell which of them it rests on.
  const parts = definition === bronzeEvents ? EVENT_TYPES : ['all'];
  await table.commit(base, {
    operation: 'DELETE',
    add: await table.writeWhole(engine, base, `select * ${where(rows, 'is not true')} ${replacements}`),
    remove,
    // A derived table's next refresh adds again whatever its remaining input still gives.
    properties: 'inputs' in definition ? { [OWED]: JSON.stringify([ALL_TIME]) } : undefined,
    transactions,
    parameters: changeParameters(rowsRemoved > 0 ? Object.fromEntries(parts.map((part) => [part, [ALL_TIME]])) : {}),
    metrics: { rowsRemoved },
  });
  return rowsRemoved;
}

/** A query for a table's present rows. */
export async function rowsOf(workspace: Workspace, definition: Table): Promise<string> {
  return workspace.lake.table(definition).scanLatest(await workspace.engine());
}

/** A query for a table's rows before the erasure; with `onlyReplaced`, those in files that have since been rewritten. */
export async function rowsBefore(
  workspace: Workspace,
  definition: Table,
  { versions }: PendingErasure,
  { onlyReplaced = false } = {},
): Promise<string> {
  const [engine, table] = [await workspace.engine(), workspace.lake.table(definition)];
  const [version, now] = [versions[table.name], await table.snapshot()];
  // Another tool may have cleaned the log or vacuumed since. That must not stop every later run.
  const unlessGone = (error: unknown) => (error instanceof AlertpipeError ? now : Promise.reject(error));
  const before = version === undefined ? now : await table.delta.snapshotAt({ version }).catch(unlessGone);
  const live = new Set(now?.files.map(({ path }) => path));
  const files: AddFile[] = [];
  for (const file of before?.files ?? [])
    if (live.has(file.path) ? !onlyReplaced : await table.delta.holds(file)) files.push(file);
  return table.scan(engine, files);
}
