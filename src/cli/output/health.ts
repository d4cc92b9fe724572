import { lateRows, roughDuration } from '../../pipeline/health/format.js';
import type { Health, StageHealth } from '../../pipeline/health/health-file.js';
import { columns, shortTime } from './layout.js';

const RESULTS = { done: 'done', partial: 'done in part', failed: 'failed', interrupted: 'interrupted' };

/** Paragraphs on the last runs, the last work on each table, and its expectations. */
export function describeHealth({ stages, tables }: Health): string[] {
  if (stages.length === 0) return [];
  const work = tables.map((each) => [
    each.table_name,
    shortTime(each.finished_at),
    each.rows_in,
    each.error && each.rows_out === null ? 'failed' : each.rows_out,
    each.rows_rejected,
    lateRows(each),
    roughDuration(each.duration_ms),
    roughDuration(each.latency_ms),
  ]);
  const rules = tables.flatMap(({ table_name, expectations }) =>
    expectations.map(({ name, action, passed, failed }) => [table_name, name, action, passed, failed]),
  );
  return [
    describeRuns(stages).join('\n'),
    ...(work.length > 0
      ? [columns(['LAST WORK ON', 'AT (UTC)', 'IN', 'OUT', 'REJECTED', 'LATE', 'TOOK', 'LATENCY'], work)]
      : []),
    ...(rules.length > 0 ? [columns(['TABLE', 'EXPECTATION', 'ACTION', 'PASSED', 'FAILED'], rules)] : []),
  ];
}

function describeRuns(stages: readonly StageHealth[]): string[] {
  const runs = new Map(stages.map((each) => [each.run_id, each]));
  return [...runs.values()].map(({ run_id, finished_at, status, duration_ms, error }) => {
    const names = stages.filter((each) => each.run_id === run_id).map(({ stage }) => stage);
    const ending = `${RESULTS[status]} at ${shortTime(finished_at)} UTC, after ${roughDuration(duration_ms)}`;
    return `Last run of ${names.join(', ')}: ${ending}.${error ? `\n  ${error}` : ''}`;
  });
}
