import { parseDuration } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import { bulkEvents } from './bulk.js';
import { Random } from './random.js';
import type { Scenario } from './scenario.js';
import { streamLines, type TimedLine } from './stream.js';
import { millisecondsOf } from './time.js';

const DEFAULT_SEED = 1;

/** Overrides the scenario's own seed and start. Recorded events keep their times. */
export interface Variation {
  seed?: number;
  start?: Millis;
}

/** JSONL lines with their line ends: generated events in time order, then inline ones as they were written. */
export function scenarioLines(scenarios: readonly Scenario[], variation: Variation = {}): string[] {
  const generated = scenarios
    .flatMap((scenario) => generatedLines(scenario, variation))
    .sort((a, b) => a.time - b.time);
  const recorded = scenarios.flatMap(({ content }) => content.events ?? []);
  return [
    ...generated.map(({ line }) => `${line}\n`),
    ...recorded.map((event) => `${typeof event === 'string' ? event.trimEnd() : JSON.stringify(event)}\n`),
  ];
}

export function ownStart({ content }: Scenario): Millis | undefined {
  return millisecondsOf(content.start ?? '');
}

function generatedLines(scenario: Scenario, variation: Variation): TimedLine[] {
  const { generate = [], background, duration = '0', seed: ownSeed = DEFAULT_SEED } = scenario.content;
  const { seed = ownSeed, start = ownStart(scenario) ?? 0 } = variation;
  const lines = generate.flatMap((stream) =>
    streamLines(stream, scenario.content, start, new Random(seed, JSON.stringify(stream))),
  );
  if (!background) return lines;
  const noise = bulkEvents({
    ...background,
    hosts: 1,
    duration: parseDuration(duration) ?? 0,
    start,
    seed,
    quiet: true,
  });
  const noiseLines = [...noise].flatMap((chunk) => chunk.trimEnd().split('\n'));
  return lines.concat(noiseLines.map((line) => ({ time: Date.parse(JSON.parse(line).timestamp), line })));
}
