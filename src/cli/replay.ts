import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Option } from 'commander';
import type { ReplayResult } from '../scenarios/replay.js';
import { AlertpipeError, messageOf } from '../support/errors.js';
import { defineCommand, EXIT } from './command.js';

export default defineCommand({
  name: 'replay',
  summary: 'run scenarios in a scratch lake and check the rows that they expect',
  arguments: [['[SCENARIO...]', 'names, files or folders (default: ./scenarios, else the shipped scenarios)']],
  options: [
    new Option('--junit <FILE>', 'also write the results as JUnit XML'),
    new Option('--keep', 'keep each scratch lake and say where it is'),
  ],
  // Ignores local settings, so that a replay gives the same result on every machine.
  standalone: true,
  examples: [
    'alertpipe replay bad-deployment',
    'alertpipe replay incidents/ --config alertpipe.yaml --junit replay.xml',
  ],
  async run(context, names, flags: { junit?: string; keep?: boolean }) {
    const { findScenarios } = await import('../scenarios/find.js');
    const { replayScenario } = await import('../scenarios/replay.js');
    const { junitXml, replayText, tally } = await import('../scenarios/report.js');
    const { reporter, signal } = context;

    const results: ReplayResult[] = [];
    for (const file of findScenarios(names)) {
      results.push(await replayScenario(file, { base: context.config, keep: flags.keep, reporter, signal }));
      signal.throwIfAborted();
    }
    const totals = tally(results);
    context.print({ ...totals, scenarios: results }, () => replayText(results));
    if (flags.junit) await writeReport(flags.junit, junitXml(results));
    if (totals.invalid > 0) return EXIT.usage;
    return totals.failed > 0 ? EXIT.failed : EXIT.done;
  },
});

async function writeReport(file: string, xml: string): Promise<void> {
  try {
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, xml);
  } catch (error) {
    throw new AlertpipeError(`${file}: cannot write the JUnit report: ${messageOf(error)}. Check the path.`);
  }
}
