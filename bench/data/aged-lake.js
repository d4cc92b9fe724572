import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Lake, loadConfig, runAll } from '../../dist/index.js';
import { BenchLake } from '../harness/lake.js';
import { describeRevision } from '../harness/machine.js';
import { scaled } from '../harness/options.js';
import { cached, isCached } from './cache.js';
import { CALM_EVENTS_PER_WINDOW, NOW } from './fleet.js';
import { fleetEvents, totals, WINDOW, writeInput } from './input.js';

const RECIPE = { runs: scaled(2000), events: CALM_EVENTS_PER_WINDOW, end: NOW };

export function hasAgedLake() {
  return isCached('aged', RECIPE);
}

/** A copy of a lake that got one file in each of many runs, and the same events as one file. */
export async function agedLake() {
  const { folder, files, whole, revision } = await cached('aged', RECIPE, build);
  const lake = new BenchLake('aged', [files]);
  cpSync(folder, lake.folder, { recursive: true, preserveTimestamps: true });
  // Whatever a newer revision has to recompute happens here, untimed.
  await lake.runReading(0);
  return { lake, whole, runs: RECIPE.runs, revision };
}

/** @param {string} home */
async function build(home) {
  const { runs, events, end } = RECIPE;
  const [folder, landing] = [join(home, 'lake'), join(home, 'events')];
  const revision = describeRevision();
  const config = await loadConfig({ flags: { lake: folder } });
  const inputs = [];
  mkdirSync(landing);
  for (let run = 0; run < runs; run++) {
    if (run % 100 === 0) console.error(`  earlier run ${run + 1} of ${runs}`);
    const start = end - (runs - run) * WINDOW;
    const input = writeInput(join(landing, `${start}.jsonl`), fleetEvents({ events, start, duration: WINDOW }));
    await runAll(new Lake(config), { paths: [input.path] });
    inputs.push(input);
  }
  const texts = inputs.map(({ path }) => readFileSync(path, 'utf8'));
  return {
    folder,
    revision,
    files: { path: landing, ...totals(inputs) },
    whole: writeInput(join(home, 'whole.jsonl'), texts),
  };
}
