import type { Lake } from '../../lake/lake.js';
import type { TableWork } from '../../lake/observer.js';

/* The latest run and the totals of each stage and table, in one small file, so that idle runs and `status` need no engine. */

const FILE = '_alertpipe/health.json';

export const RUN_STATUSES = ['done', 'partial', 'failed', 'interrupted'] as const;
export type RunStatus = (typeof RUN_STATUSES)[number];

export const COUNTED_ROWS = ['rows_in', 'rows_out', 'rows_rejected', 'rows_late'] as const;

export interface FinishedRun {
  run_id: string;
  stages: readonly string[];
  started_at: string;
  finished_at: string;
  duration_ms: number;
  status: RunStatus;
  error: string | null;
  /** Empty if nothing was new. */
  tables: TableWork[];
}

/** The last run that included a stage. Kept by stage, so that a successful `analyze` cannot hide a failing `ingest`. */
export interface StageHealth extends Omit<FinishedRun, 'stages' | 'tables'> {
  stage: string;
  last_success_at: string | null;
  runs: Record<RunStatus, number>;
}

export interface TableHealth extends Omit<TableWork, 'expectations' | 'parameters'> {
  run_id: string;
  totals: Record<(typeof COUNTED_ROWS)[number], number>;
  expectations: (TableWork['expectations'][number] & { total_passed: number; total_failed: number })[];
}

export interface Health {
  stages: StageHealth[];
  /** From the last run that worked on each table. */
  tables: TableHealth[];
}

/** A file that cannot be understood counts as none: the next run writes it anew. */
export async function readHealth({ storage }: Lake): Promise<Health> {
  const bytes = await storage.read(FILE);
  try {
    const { stages, tables }: Health = JSON.parse(new TextDecoder().decode(bytes));
    if (stages.every(({ runs }) => runs) && tables.every(({ totals, expectations }) => totals && expectations))
      return { stages, tables };
  } catch {}
  return { stages: [], tables: [] };
}

/** Needs the health lock. */
export async function updateHealth(lake: Lake, runs: readonly FinishedRun[]): Promise<void> {
  const health = await readHealth(lake);
  const stages = new Map(health.stages.map((each) => [each.stage, each]));
  const tables = new Map(health.tables.map((each) => [each.table_name, each]));
  for (const run of runs) {
    for (const stage of run.stages) stages.set(stage, afterRun(stages.get(stage), stage, run));
    for (const work of run.tables) tables.set(work.table_name, afterWork(tables.get(work.table_name), work, run));
  }
  await saveHealth(lake, { stages: [...stages.values()], tables: [...tables.values()] });
}

export function saveHealth({ storage }: Lake, health: Health): Promise<void> {
  return storage.put(FILE, `${JSON.stringify(health)}\n`);
}

function afterRun(old: StageHealth | undefined, stage: string, { stages, tables, ...run }: FinishedRun): StageHealth {
  const runs = { done: 0, partial: 0, failed: 0, interrupted: 0, ...old?.runs };
  runs[run.status]++;
  const last_success_at = run.status === 'done' ? run.finished_at : (old?.last_success_at ?? null);
  return { stage, ...run, last_success_at, runs };
}

function afterWork(old: TableHealth | undefined, { parameters, ...work }: TableWork, run: FinishedRun): TableHealth {
  const totals = { rows_in: 0, rows_out: 0, rows_rejected: 0, rows_late: 0, ...old?.totals };
  // The next run reads a failed run's rows again, and would count them twice.
  if (!work.error) for (const name of COUNTED_ROWS) totals[name] += work[name] ?? 0;
  const expectations = work.expectations.map((counts) => {
    const before = old?.expectations.find(({ name }) => name === counts.name);
    return {
      ...counts,
      total_passed: (before?.total_passed ?? 0) + counts.passed,
      total_failed: (before?.total_failed ?? 0) + counts.failed,
    };
  });
  const wasCutShort = work.error && expectations.length === 0;
  return { ...work, run_id: run.run_id, totals, expectations: wasCutShort ? (old?.expectations ?? []) : expectations };
}
