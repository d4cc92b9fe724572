import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Config } from '../config/config.js';
import { applyDocument } from '../config/file.js';
import { Lake } from '../pipeline/lake.js';
import { runAll } from '../pipeline/run.js';
import { AlertpipeError, UsageError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { checkExpectations, type Failure, runFailures } from './check.js';
import { scenarioLines } from './events.js';
import { scenarioName } from './find.js';
import { loadScenario, type Scenario } from './scenario.js';
import { writeEvents } from './write.js';

export interface ReplayOptions {
  /** What the scenario's `config:` is laid over. Its lake is never touched. */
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

/** Runs the whole pipeline on one scenario file in a scratch lake. Its faults are in the result, so others can still run. */
export async function replayScenario(file: string, options: ReplayOptions): Promise<ReplayResult> {
  const { base, keep, reporter, signal } = options;
  const began = performance.now();
  const name = scenarioName(file);
  const result: ReplayResult = { name, file, status: 'passed', events: 0, checks: 0, seconds: 0, failures: [] };
  let scratch: string | undefined;
  try {
    const scenario = await loadScenario(file);
    const { content, document, folder } = scenario;
    const config = content.config ? applyDocument(base, document, ['config'], folder) : base;
    scratch = await mkdtemp(join(tmpdir(), 'alertpipe-replay-'));
    Object.assign(result, await runAndCheck(scenario, new Lake({ ...config, lake: scratch }, { reporter, signal })));
    if (result.failures.length > 0) result.status = 'failed';
  } catch (error) {
    if (!(error instanceof AlertpipeError)) throw error;
    result.status = error instanceof UsageError ? 'invalid' : 'failed';
    result.failures = [{ message: error.message, details: [] }];
  } finally {
    if (keep) result.lake = scratch;
    else if (scratch) await rm(scratch, { recursive: true, force: true });
  }
  return { ...result, seconds: Math.round(performance.now() - began) / 1000 };
}

async function runAndCheck(scenario: Scenario, lake: Lake) {
  const paths = (scenario.content.files ?? []).map((file) => resolve(scenario.folder, file));
  const lines = scenarioLines([scenario]);
  if (lines.length > 0) {
    const landed = join(lake.landing, 'events.jsonl');
    await writeEvents(lines, landed);
    paths.push(landed);
  }
  const summary = await runAll(lake, { paths });
  const failures = [...runFailures(scenario, summary), ...(await checkExpectations(scenario, lake))];
  return { events: summary.ingest.events, checks: scenario.content.expect.length, failures };
}
