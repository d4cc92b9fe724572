import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import type { Config } from '../config/config.js';
import { readDocument } from '../config/document.js';
import { applyDocument } from '../config/file.js';
import { Lake } from '../lake/lake.js';
import { runAll } from '../pipeline/run.js';
import { AlertpipeError, UsageError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { ScenarioApi } from './api.js';
import { checkExpectations, type Failure, runFailures } from './check.js';
import { scenarioLines } from './events.js';
import { scenarioName } from './find.js';
import { loadScenario, runsOf, type Scenario } from './scenario.js';
import { writeEvents } from './write.js';

export interface ReplayOptions {
  /** The settings that the scenario's `config:` overrides. Its lake is never touched. */
  base: Config;
  /** Leave the scratch lake in place. */
  keep?: boolean;
  reporter?: Reporter;
  signal?: AbortSignal;
}

export interface ReplayResult {
  name: string;
  file: string;
  /** `invalid`: the scenario file is at fault, so nothing was proved either way. */
  status: 'passed' | 'failed' | 'invalid';
  events: number;
  checks: number;
  seconds: number;
  failures: Failure[];
  /** The scratch lake, where it was kept. */
  lake?: string;
}

/** Runs the pipeline on one scenario in a scratch lake. Failures are returned, so that other scenarios still run. */
export async function replayScenario(file: string, options: ReplayOptions): Promise<ReplayResult> {
  const { base, keep, reporter, signal } = options;
  const began = performance.now();
  const name = scenarioName(file);
  const result: ReplayResult = { name, file, status: 'passed', events: 0, checks: 0, seconds: 0, failures: [] };
  let scratch: string | undefined;
  let api: ScenarioApi | undefined;
  try {
    const scenario = await loadScenario(file);
    const declared = await configOf(scenario, base);
    api = scenario.content.api && (await ScenarioApi.start(scenario.content.api));
    const { config, env } = api?.redirect(declared) ?? { config: declared };
    scratch = await mkdtemp(join(tmpdir(), 'alertpipe-replay-'));
    // A scenario's alerts are made up, so they must page nobody.
    const notify = { destinations: {}, routes: [] };
    const lake = new Lake({ ...config, notify, lake: scratch }, { reporter, signal, env });
    for (const [index, run] of runsOf(scenario).entries()) {
      const { events, failures } = await runAndCheck(
        run,
        lake,
        index === 0 ? 'events.jsonl' : `run-${index + 1}.jsonl`,
      );
      result.events += events;
      result.checks += run.content.expect.length + (run.content.requests ? 1 : 0);
      result.failures.push(...failures, ...(api?.check(run) ?? []));
    }
    if (result.failures.length > 0) result.status = 'failed';
  } catch (error) {
    if (!(error instanceof AlertpipeError)) throw error;
    result.status = error instanceof UsageError ? 'invalid' : 'failed';
    result.failures = [{ message: error.message, details: [] }];
  } finally {
    api?.close();
    if (keep) result.lake = scratch;
    else if (scratch) await rm(scratch, { recursive: true, force: true });
  }
  return { ...result, seconds: Math.round(performance.now() - began) / 1000 };
}

async function configOf({ content, document, folder }: Scenario, base: Config): Promise<Config> {
  if (typeof content.config !== 'string')
    return content.config ? applyDocument(base, document, ['config'], folder) : base;
  const file = resolve(folder, content.config);
  return applyDocument(base, await readDocument(file), [], dirname(file));
}

async function runAndCheck(scenario: Scenario, lake: Lake, fileName: string) {
  const paths = (scenario.content.files ?? []).map((file) => resolve(scenario.folder, file));
  const lines = scenarioLines([scenario]);
  if (lines.length > 0) {
    const landed = join(lake.landing, fileName);
    await writeEvents(lines, landed);
    paths.push(landed);
  }
  const summary = await runAll(lake, { paths });
  const failures = [...runFailures(scenario, summary), ...(await checkExpectations(scenario, lake))];
  return { events: summary.ingest.events, failures };
}
