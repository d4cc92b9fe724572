import { cleanLog } from '../delta/cleanup.js';
import type { Snapshot } from '../delta/types.js';
import { vacuum } from '../delta/vacuum.js';
import { DAY } from '../support/duration.js';
import { ALL_TIME, overlaps } from '../support/ranges.js';
import { DERIVED_TABLES } from '../tables/index.js';
import { changeParameters } from './changes.js';
import { compact, planCompaction } from './compact.js';
import { EXPIRED_BEFORE, expiredBefore, horizonWithMargin } from './horizon.js';
import { Journal } from './ingest/journal.js';
import type { Lake, Workspace } from './lake.js';
import { planRefresh } from './plan.js';
import type { StoredTable } from './stored-table.js';

export interface MaintainOptions {
  dryRun?: boolean;
  /** Epoch milliseconds, from which ages are counted. */
  now?: number;
}

export interface TableUpkeep {
  name: string;
  expired_rows: number;
  compacted_files: number;
  vacuumed_files: number;
  vacuumed_bytes: number;
  log_files_removed: number;
}

/** Expires, compacts and vacuums every table. */
export async function maintain(lake: Lake, { dryRun = false, now }: MaintainOptions = {}): Promise<TableUpkeep[]> {
  const work = async (workspace: Workspace) => {
    // Until they are committed, a dead run's rejects look like litter.
    if (!dryRun) await (await Journal.open(lake)).finish();
    const results: TableUpkeep[] = [];
    for (const definition of lake.definitions) {
      const table = lake.table(definition);
      const snapshot = await table.snapshot();
      if (snapshot) results.push(await maintainTable(workspace, table, snapshot, { dryRun, now }));
    }
    return results;
  };
  if (dryRun || !(await lake.exists())) return lake.reading(work);
  return lake.writing('analysis', () => lake.writing('pipeline', work));
}

async function maintainTable(
  workspace: Workspace,
  table: StoredTable,
  base: Snapshot,
  options: MaintainOptions,
): Promise<TableUpkeep> {
  const { config, reporter } = workspace.lake;
  const dryRun = options.dryRun ?? false;
  const now = () => options.now ?? Date.now();
  reporter.progress(`Maintaining ${table.name}`);

  const age = config.retention[table.definition.layer];
  // Whole days, so that Bronze loses whole partitions.
  const cutoff = age === undefined ? 0 : Math.floor((now() - age) / DAY) * DAY;
  const { snapshot, rows } = await expire(workspace, table, base, cutoff, dryRun);
  const groups = planCompaction(table, snapshot.files, { thorough: true });
  if (!dryRun) await compact(workspace, table, snapshot, groups);
  const vacuumed = await vacuum(table.delta, { retention: config.retention.removed_files, now: now(), dryRun });
  const cleaned = await cleanLog(table.delta, { retention: config.retention.log, now: now(), dryRun });
  return {
    name: table.name,
    expired_rows: rows,
    compacted_files: groups.flat().length,
    vacuumed_files: vacuumed.files,
    vacuumed_bytes: vacuumed.bytes,
    log_files_removed: cleaned.files,
  };
}

/** The commit declares no changed times, so nothing that was built from these rows is recomputed. */
async function expire(workspace: Workspace, table: StoredTable, base: Snapshot, cutoff: number, dryRun: boolean) {
  const old = cutoff > 0 ? table.during(base.files, [[0, cutoff]]) : [];
  if (old.length === 0) return { snapshot: base, rows: 0 };
  const reader = await firstReaderBehind(workspace.lake, table, cutoff);
  if (reader) {
    workspace.lake.reporter.warn(
      `${table.name} was not expired: ${reader} has yet to read its old rows. Run run-all first.`,
    );
    return { snapshot: base, rows: 0 };
  }

  const engine = await workspace.engine();
  const survivors = table.scanDuring(engine, old, [[cutoff, ALL_TIME[1]]]);
  const [expiring] = await engine.rows(
    `select count(*) as total from (${table.scanDuring(engine, old, [[0, cutoff]])})`,
  );
  const rows = Number(expiring?.total);
  if (dryRun) return { snapshot: { ...base, files: base.files.filter((file) => !old.includes(file)) }, rows };
  const snapshot = await table.commit(base, {
    operation: 'DELETE',
    add: await table.write(engine, survivors),
    remove: old,
    properties: { [EXPIRED_BEFORE]: new Date(Math.max(cutoff, expiredBefore(base))).toISOString() },
    parameters: changeParameters({}),
    metrics: { rowsRemoved: rows },
  });
  return { snapshot, rows };
}

/** A table that still has to be built from times that are about to expire. */
async function firstReaderBehind(lake: Lake, table: StoredTable, cutoff: number): Promise<string | undefined> {
  if (
    !DERIVED_TABLES.some((derived) =>
      Object.values(derived.inputs(lake.config)).some((input) => input.table.name === table.name),
    )
  ) {
    return undefined;
  }
  for (const derived of DERIVED_TABLES) {
    const { ranges, inputs } = await planRefresh(lake, derived);
    const isUpstream = derived.layer !== 'platinum' || inputs.some(({ stored }) => stored === table);
    if (isUpstream && overlaps(ranges, [0, horizonWithMargin(lake, cutoff)])) return derived.name;
  }
  return undefined;
}
