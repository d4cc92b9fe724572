import { basename } from 'node:path';
import { throwProblems } from '../config/document.js';
import type { Problem } from '../config/kinds.js';
import { lookupProblem } from '../custom/lookups/summary.js';
import type { Lake } from '../lake/lake.js';
import type { RunSummary } from '../pipeline/stages.js';
import { queryRows } from '../queries/query.js';
import { AlertpipeError } from '../support/errors.js';
import { plural, suggestion } from '../support/text.js';
import { compareRows } from './compare.js';
import type { Scenario } from './scenario.js';
import type { Expectation } from './schema.js';

export interface Failure {
  message: string;
  details: string[];
}

/** An expectation that cannot be checked, such as one on an unknown table or column, is a `UsageError`. */
export async function checkExpectations({ content, document }: Scenario, lake: Lake): Promise<Failure[]> {
  const failures: Failure[] = [];
  const problems: Problem[] = [];
  for (const [index, expectation] of content.expect.entries()) {
    const at = ['expect', String(index)];
    const { name, table, query } = expectation;
    try {
      const { columns, rows } = await queryRows(lake, query ?? `select * from ${table} order by all`);
      problems.push(...unknownColumns(expectation, columns, at));
      for (const { path, message, details } of compareRows(expectation, rows)) {
        failures.push({
          message: `${document.place([...at, ...path])}: ${name ?? table ?? 'query'}: ${message}`,
          details,
        });
      }
    } catch (error) {
      if (!(error instanceof AlertpipeError)) throw error;
      problems.push({ path: [...at, table ? 'table' : 'query'], message: error.message });
    }
  }
  throwProblems(document, problems);
  return failures;
}

function unknownColumns({ table, rows = [] }: Expectation, columns: string[], at: string[]): Problem[] {
  return rows.flatMap((row, index) =>
    Object.keys(row)
      .filter((column) => !columns.includes(column))
      .map((column) => ({
        path: [...at, 'rows', String(index), column],
        message: `${table ?? 'the query'} has no column "${column}".${suggestion(column, columns) || ` It has: ${columns.join(', ')}.`}`,
      })),
  );
}

/** Fails a run that skipped input or analyses, since its expectations could otherwise pass by accident. */
export function runFailures({ content }: Scenario, { ingest, analyze, tables }: Required<RunSummary>): Failure[] {
  const isChecked = (name: string) =>
    content.expect.some(({ table, query }) => new RegExp(`\\b${name}\\b`, 'i').test(table ?? query ?? ''));
  const failures = [
    ...ingest.unreadable.map(({ file, problem }) => `${file}: ${problem}`),
    ...ingest.unfinished.map(
      ({ file, line }) => `${file}:${line}: the file ends in half a line. Complete or remove it.`,
    ),
    ...Object.entries(tables).flatMap(
      ([name, { lookup }]) =>
        (lookup && (lookup.stopped || !isChecked(`${name}_errors`)) && lookupProblem(name, lookup)) || [],
    ),
    ...(analyze.stopped === null ? [] : [analyze.stopped]),
    ...(analyze.failed === 0
      ? []
      : [`${plural(analyze.failed, 'analysis', 'analyses')} failed: ${analyze.first_error}`]),
  ].map((message): Failure => ({ message, details: [] }));
  if (ingest.rejected > 0 && !isChecked('bronze_rejects')) {
    failures.push({
      message: `${plural(ingest.rejected, 'record')} rejected. Correct the input, or add an expectation on bronze_rejects.`,
      details: ingest.first_rejects.map(({ file, line, reason }) => `+ ${basename(file)}:${line}: ${reason}`),
    });
  }
  return failures;
}
