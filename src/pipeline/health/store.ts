import type { Row } from '../../engine/engine.js';
import { autoCompact } from '../../lake/compact.js';
import type { Workspace } from '../../lake/lake.js';
import { pipelineQuality } from '../../tables/health/pipeline-quality.js';
import { pipelineRuns } from '../../tables/health/pipeline-runs.js';
import type { Table } from '../../tables/table.js';
import type { FinishedRun } from './health-file.js';

/** One file and one commit for each health table that gains rows. */
export async function storeRuns(workspace: Workspace, runs: readonly FinishedRun[]): Promise<void> {
  await append(workspace, pipelineRuns, runs.flatMap(runRows));
  await append(workspace, pipelineQuality, runs.flatMap(qualityRows));
}

function runRows({ run_id, started_at, finished_at, stages, status, duration_ms, error, tables }: FinishedRun): Row[] {
  const run = { run_id, started_at, stages: stages.join(','), run_status: status, run_duration_ms: duration_ms };
  const rows = tables.map(({ expectations, parameters, ...work }) => ({
    ...run,
    ...work,
    parameters: JSON.stringify(parameters),
  }));
  const hasFailed = status === 'failed' || status === 'interrupted';
  return hasFailed && !tables.some((work) => work.error) ? [...rows, { ...run, finished_at, error }] : rows;
}

function qualityRows({ run_id, started_at, tables }: FinishedRun): Row[] {
  return tables.flatMap(({ table_name, expectations }) =>
    expectations.map(({ name, ...counts }) => ({ run_id, started_at, table_name, expectation: name, ...counts })),
  );
}

async function append(workspace: Workspace, definition: Table, rows: Row[]): Promise<void> {
  if (rows.length === 0) return;
  const [engine, table] = [await workspace.engine(), workspace.lake.table(definition)];
  await engine.load('new_rows', definition.columns, [rows]);
  const add = await table.write(engine, 'select * from new_rows');
  const change = { operation: 'WRITE', add, metrics: { rowsAdded: rows.length } };
  await autoCompact(workspace, table, await table.commit(await table.snapshot(), change));
}
