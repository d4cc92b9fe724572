import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { readChecked, type SourceDocument, throwProblems } from '../config/document.js';
import { type Problem, under } from '../config/kinds.js';
import { grouped } from '../support/text.js';
import { scenarioName } from './find.js';
import { valueProblems } from './match.js';
import { type Expectation, MAX_SCENARIO_EVENTS, type ScenarioFile, scenarioSchema } from './schema.js';
import { streamLength, streamProblems } from './stream.js';
import { millisecondsOf } from './time.js';

export interface Scenario {
  name: string;
  /** Absolute. Relative paths in the file are resolved against it. */
  folder: string;
  content: ScenarioFile;
  document: SourceDocument;
}

/** Rejects with a `UsageError` that gives the file and line of each mistake. */
export async function loadScenario(file: string): Promise<Scenario> {
  const document = await readChecked(file, scenarioSchema);
  const content = document.value as ScenarioFile;
  const folder = dirname(resolve(file));
  const scenario = { name: scenarioName(file), folder, content, document };
  const problems = runsOf(scenario).map(({ content: run }) => [
    ...generatorProblems(run),
    ...(run === content || run.files ? recordingProblems(run, folder) : []),
    ...run.expect.flatMap((expectation, index) => under(['expect', index], expectationProblems(expectation))),
    ...(run.requests && !content.api
      ? [{ path: ['requests'], message: '"requests" needs an "api" to take them.' }]
      : []),
  ]);
  throwProblems(
    document,
    problems.flatMap((some, index) => (index === 0 ? some : under(['later_runs', index - 1], some))),
  );
  return scenario;
}

/** The scenario, and then each of its later runs as a scenario of its own. */
export function runsOf(scenario: Scenario): Scenario[] {
  const { start, duration, seed, defaults, later_runs = [] } = scenario.content;
  const { document } = scenario;
  const later = later_runs.map(
    (run, index): Scenario => ({
      ...scenario,
      content: { start, duration, seed, defaults, ...run },
      document: { ...document, place: (path) => document.place(['later_runs', `${index}`, ...path]) },
    }),
  );
  return [scenario, ...later];
}

function generatorProblems(file: ScenarioFile): Problem[] {
  const { generate = [], background, start, duration } = file;
  const problems = generate.flatMap((stream, index) => under(['generate', index], streamProblems(stream, file)));
  const length = generate.reduce((sum, stream) => sum + streamLength(stream, file), background?.events ?? 0);
  if (problems.length === 0 && length > MAX_SCENARIO_EVENTS) {
    const message = `this makes ${grouped(length)} events; the limit is ${grouped(MAX_SCENARIO_EVENTS)}. Use a longer "every".`;
    problems.push({ path: ['generate'], message });
  }
  if (start === undefined ? generate.length > 0 || background : millisecondsOf(start) === undefined) {
    problems.push({ path: ['start'], message: 'generated events need a "start" such as 2026-03-02T10:00:00Z.' });
  }
  if (background && duration === undefined) {
    problems.push({ path: ['background'], message: 'background events need a "duration" to fill, such as 45m.' });
  }
  return problems;
}

function recordingProblems({ generate, background, events, files }: ScenarioFile, folder: string): Problem[] {
  if (!(generate ?? background ?? events ?? files)) {
    return [{ path: [], message: 'the scenario has no input. Add "generate", "events" or "files".' }];
  }
  return (files ?? []).flatMap((file, index) => {
    const message = `${resolve(folder, file)} does not exist. Paths start at the scenario's folder.`;
    return existsSync(resolve(folder, file)) ? [] : [{ path: ['files', String(index)], message }];
  });
}

function expectationProblems({ table, query, count, rows }: Expectation): Problem[] {
  const problems = (rows ?? []).flatMap((row, index) =>
    Object.entries(row).flatMap(([column, value]) => under(['rows', index, column], valueProblems(value))),
  );
  if ((table === undefined) === (query === undefined)) {
    problems.push({ path: [], message: 'an expectation needs exactly one of "table" and "query".' });
  }
  const anyCount = typeof count === 'object' && !count.at_least && count.at_most === undefined;
  if (anyCount ? !rows?.length : count === undefined && rows === undefined) {
    problems.push({ path: [], message: 'this expectation can never fail. Give it "rows", or a "count" with a limit.' });
  }
  return problems;
}
