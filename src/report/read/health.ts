import { lateRows, roughDuration } from '../../pipeline/health/format.js';
import { readHealth } from '../../pipeline/health/health-file.js';
import { pipelineRuns } from '../../tables/health/pipeline-runs.js';
import { LIMITS, type PipelineHealth, type Run } from '../data.js';
import type { Source } from './scope.js';
import { firstOf } from './sql.js';

const epoch = (time: string) => Math.floor(Date.parse(time) / 1000);

/** Describes the lake as it is now, whatever the report's period. */
export async function readPipelineHealth({ lake, engine }: Source): Promise<PipelineHealth> {
  const { stages, tables } = await readHealth(lake);
  const runs = `
    select
      run_id as id,
      epoch_ms(min(started_at)) / 1000 as time,
      min(stages) as stages,
      min(run_status) as status,
      max(run_duration_ms) as milliseconds,
      sum(rows_out) filter (table_name = 'bronze_events') as events,
      sum(rows_rejected) as rejected,
      min(error) as error
    from (${await lake.table(pipelineRuns).scanLatest(engine)})
    group by run_id`;
  return {
    stages: stages.map(({ stage, finished_at, status, error }) => ({ stage, time: epoch(finished_at), status, error })),
    runs: await firstOf<Run>(engine, runs, 'time desc, id', LIMITS.runs),
    tables: tables.map((work) => ({
      name: work.table_name,
      time: epoch(work.finished_at),
      hasFailed: work.error !== null,
      rowsIn: work.rows_in,
      rowsOut: work.rows_out,
      rejected: work.rows_rejected,
      late: lateRows(work),
      took: roughDuration(work.duration_ms),
      latency: roughDuration(work.latency_ms),
    })),
    expectations: tables.flatMap(({ table_name: table, expectations }) =>
      expectations.map(({ name, action, passed, failed }) => ({ table, name, action, passed, failed })),
    ),
  };
}
