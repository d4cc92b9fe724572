import { join } from 'node:path';
import { UsageError } from '../support/errors.js';
import type { Reporter } from '../support/reporter.js';
import { ownStart, scenarioLines, type Variation } from './events.js';
import { findScenarios, SHIPPED_FOLDER } from './find.js';
import { loadScenario, type Scenario } from './scenario.js';
import { compactTime } from './time.js';
import { type SaveOptions, saveEvents } from './write.js';

/** These need no config of their own and concern different services, so they can share a lake. */
const DEMO_SCENARIOS = ['bad-deployment', 'memory-leak', 'host-restart'];

export interface GenerateOptions extends Variation, SaveOptions {
  /** Names, files or folders. The default is the demo. */
  names?: readonly string[];
  folder: string;
  reporter?: Reporter;
}

export interface GeneratedFile {
  file: string;
  events: number;
}

/** Writes one file for each scenario. Doing it again changes nothing. */
export async function generateScenarios(options: GenerateOptions): Promise<GeneratedFile[]> {
  const generated: GeneratedFile[] = [];
  for (const scenario of await scenariosToGenerate(options.names, options.reporter)) {
    const lines = scenarioLines([scenario], options);
    // The name leaves out the seed, or a second seed would add the same alerts again in a second file.
    const { start } = options;
    const suffix = start === undefined || start === ownStart(scenario) ? '' : `-${compactTime(start)}`;
    const file = join(options.folder, `${scenario.name}${suffix}.jsonl`);
    if (generated.some((earlier) => earlier.file === file)) {
      throw new UsageError(`${file}: two scenarios are named "${scenario.name}". Rename one, or give --output FILE.`);
    }
    await saveEvents(lines, file, options);
    generated.push({ file, events: lines.length });
  }
  return generated;
}

export async function scenariosToGenerate(names: readonly string[] = [], reporter?: Reporter): Promise<Scenario[]> {
  const demo = DEMO_SCENARIOS.map((name) => join(SHIPPED_FOLDER, `${name}.yaml`));
  const scenarios = await Promise.all((names.length > 0 ? findScenarios(names) : demo).map(loadScenario));
  for (const { content, document } of scenarios.filter((scenario) => scenario.content.files)) {
    reporter?.warn(`${document.place(['files'])}: recorded files are not copied. Ingest ${content.files?.join(', ')}.`);
  }
  const writable = scenarios.filter(({ content }) => content.generate ?? content.background ?? content.events);
  if (writable.length === 0) {
    throw new UsageError(`${names.join(', ')}: only recorded files, so nothing to generate. Use "alertpipe replay".`);
  }
  return writable;
}
