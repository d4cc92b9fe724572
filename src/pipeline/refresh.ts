import { within } from '../engine/sql.js';
import { ALL_TIME, type Range } from '../support/ranges.js';
import { isoShort } from '../support/time.js';
import type { DerivedTable } from '../tables/table.js';
import { tidy } from './compact.js';
import type { Workspace } from './lake.js';
import { Merge } from './merge.js';
import { neededFor, type Plan, slices } from './plan.js';
import { rowCount } from './stored-table.js';

export interface TableSummary {
  /** In the table now. */
  rows: number;
  /** By this run. A corrected row counts as both. */
  rows_added: number;
  rows_removed: number;
  version: number | null;
}

/** Carries out a plan, and commits the result with the versions that it was built from. */
export async function refresh(workspace: Workspace, plan: Plan, build: DerivedTable['build']): Promise<TableSummary> {
  const { table, stored, base } = plan;
  const { config, reporter } = workspace.lake;
  announce(workspace, plan);

  const merge = new Merge(stored, base?.files ?? [], table.key, table.accumulates ? 0 : plan.settledBefore);
  const parts = slices(plan.inputs, plan.ranges, table.grain?.(config) ?? 1);
  for (const [index, ranges] of parts.entries()) {
    reporter.progress(`Building ${table.name}${parts.length > 1 ? `, part ${index + 1} of ${parts.length}` : ''}`);
    await recompute(workspace, { ...plan, isRebuild: plan.isRebuild && index === 0 }, build, ranges, merge);
  }

  let snapshot = base;
  if (plan.mustCommit || merge.rowsAdded + merge.rowsRemoved > 0) {
    const isNew = !base || plan.changedSettings.length > 0;
    const properties = isNew ? plan.properties : undefined;
    snapshot = await tidy(
      workspace,
      stored,
      await stored.commit(base, { ...merge.change(), properties, transactions: plan.progress }),
    );
  }
  const rows = rowCount(snapshot?.files ?? []);
  return { rows, rows_added: merge.rowsAdded, rows_removed: merge.rowsRemoved, version: snapshot?.version ?? null };
}

async function recompute(
  workspace: Workspace,
  plan: Plan,
  build: DerivedTable['build'],
  ranges: Range[],
  merge: Merge,
): Promise<void> {
  const inputs = plan.inputs.map((input) => {
    const needed = neededFor(input, ranges);
    return { ...input, needed, files: input.stored.during(input.files, needed) };
  });
  const { accumulates } = plan.table;
  const isEmpty =
    inputs.some(({ required, files }) => required && files.length === 0) ||
    inputs.every(({ files }) => files.length === 0);
  if (isEmpty && (accumulates ? !plan.isRebuild : plan.stored.during(plan.base?.files ?? [], ranges).length === 0))
    return;
  const replaced = accumulates ? [ALL_TIME] : ranges;

  const engine = await workspace.engine();
  const sql = engine.dialect;
  for (const { name, stored, files, needed } of inputs) {
    await engine.define(name, stored.scanDuring(engine, files, needed));
  }
  await merge.defineStored(engine, replaced);
  if (accumulates) await engine.define('so_far', `select * from stored where ${!plan.isRebuild}`);
  const query = await build({
    engine,
    sql,
    config: workspace.lake.config,
    wanted: (time) => within(sql, time, ranges),
  });
  await merge.replace(engine, replaced, query);
  await engine.forget();
}

function announce({ lake }: Workspace, { table, changedSettings, settledBefore, meetsSettled, base }: Plan): void {
  if (changedSettings.length > 0) {
    lake.reporter.note(
      `${table.name} was built with other settings (${changedSettings.join(', ')}), so it is recomputed.`,
    );
  }
  if (base && meetsSettled) {
    lake.reporter.warn(
      `Rows of ${table.name} before ${isoShort(settledBefore * 1000)} stay as they were built, because data of that time has expired.`,
    );
  }
}
