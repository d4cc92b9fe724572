import { join } from 'node:path';
import { InvalidArgumentError, Option } from 'commander';
import type { BulkOptions } from '../scenarios/bulk.js';
import type { Destination } from '../scenarios/output.js';
import { millisecondsOf } from '../scenarios/time.js';
import { DAY, HOUR, MINUTE, parseDuration } from '../support/duration.js';
import { UsageError } from '../support/errors.js';
import { grouped, plural } from '../support/text.js';
import type { Millis } from '../support/time.js';
import { defineCommand, EXIT } from './command.js';

interface Flags extends Partial<Omit<BulkOptions, 'quiet'>> {
  output?: string;
  follow?: boolean;
  rate?: number;
  force?: boolean;
  list?: boolean;
}

const BULK_FLAGS = ['follow', 'events', 'services', 'hosts', 'duration', 'spans'] as const;
const BULK_DEFAULTS = { events: 100_000, services: 10, hosts: 4, duration: HOUR, start: Date.UTC(2026, 2, 3), seed: 1 };
const DEFAULT_RATE = 1000;
const DEFAULT_WINDOW = 5 * MINUTE;

export default defineCommand({
  name: 'generate',
  summary: 'write the events of scenarios, or bulk data, for the pipeline to read',
  arguments: [['[SCENARIO...]', 'names, files or folders (default: bad-deployment, memory-leak and host-restart)']],
  options: [
    new Option(
      '-o, --output <PATH>',
      'a file (.gz is compressed), a folder, or - for stdout (default: <lake>/landing)',
    ),
    new Option('--seed <N>', 'vary the noise').argParser(wholeNumber(0, 2 ** 32)),
    new Option('--start <TIME>', 'when the events begin: an ISO 8601 time, or now').argParser(startTime),
    new Option('--events <N>', 'bulk data: events (default: 100,000)').argParser(wholeNumber(1, 1e10)),
    new Option('--services <N>', 'bulk data: services (default: 10)').argParser(wholeNumber(1, 1000)),
    new Option('--hosts <N>', 'bulk data: hosts of each service (default: 4)').argParser(wholeNumber(1, 200)),
    new Option('--duration <TIME>', 'bulk data: the time covered (default: 1h)').argParser(duration),
    new Option('--spans <SHARE>', 'bulk data: the share of events that are spans (default: 0)').argParser(share),
    new Option('--follow', 'append bulk data with the current time, until --duration, --events or Ctrl-C').conflicts([
      'start',
      'force',
    ]),
    new Option('--rate <N>', 'with --follow: events a second (default: 1,000)').argParser(wholeNumber(1, 1e6)),
    new Option('--force', 'replace a file that holds other events'),
    new Option('--list', 'list the scenarios and write nothing'),
  ],
  examples: [
    'alertpipe generate memory-leak --start now',
    'alertpipe generate --events 5000000 --services 50 --duration 1d --output day.jsonl',
    'alertpipe generate --follow --rate 200',
  ],
  async run(context, names, flags: Flags) {
    if (flags.list) {
      const scenarios = await describeScenarios(names);
      const width = Math.max(...scenarios.map(({ name }) => name.length));
      const lines = scenarios.map(({ name, description }) => `${name.padEnd(width)}  ${description ?? ''}`.trimEnd());
      context.print({ scenarios }, () => lines.join('\n'));
      return EXIT.done;
    }
    const { outputBulk, outputScenarios, STDOUT } = await import('../scenarios/output.js');
    const { output = join(context.config.lake, 'landing/'), force, seed, start } = flags;
    const bulkFlag = BULK_FLAGS.find((name) => flags[name] !== undefined);
    if (bulkFlag && names.length > 0) {
      throw new UsageError(`--${bulkFlag} is for bulk data, not for a scenario. Give one or the other.`);
    }
    if (flags.rate !== undefined && !flags.follow)
      throw new UsageError('--rate is the pace of --follow. Add --follow.');
    if (output === STDOUT && context.json) {
      throw new UsageError('--json and "--output -" both need stdout. Give one or the other.');
    }
    const destination = { output, force, reporter: context.reporter, signal: context.signal };
    const files = flags.follow
      ? await follow(flags, destination)
      : bulkFlag
        ? await outputBulk({ ...BULK_DEFAULTS, ...flags }, destination)
        : await outputScenarios(names, { seed, start }, destination);
    if (output === STDOUT) return EXIT.done;
    const total = files.reduce((sum, { events }) => sum + events, 0);
    context.print({ events: total, files }, () =>
      files.map(({ file, events }) => `${plural(events, 'event')} in ${file}`).join('\n'),
    );
    return EXIT.done;
  },
});

async function follow(flags: Flags, destination: Destination) {
  const { outputFollow } = await import('../scenarios/follow.js');
  const { services, hosts, seed } = BULK_DEFAULTS;
  return outputFollow({ services, hosts, seed, rate: DEFAULT_RATE, ...flags }, destination);
}

async function describeScenarios(names: string[]) {
  const { findScenarios, namedScenarios } = await import('../scenarios/find.js');
  const { loadScenario } = await import('../scenarios/scenario.js');
  const files = names.length > 0 ? findScenarios(names) : [...namedScenarios().values()];
  return Promise.all(
    files.map(async (file) => {
      const { name, content } = await loadScenario(file);
      return { name, description: content.description ?? null, file };
    }),
  );
}

function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${grouped(max)}, in digits only.`);
  };
}

function share(text: string): number {
  if (/^(0|0?\.\d+)$/.test(text) && Number(text) <= 0.9) return Number(text);
  throw new InvalidArgumentError('Give a share from 0 to 0.9, such as 0.2.');
}

/**
 * `now` is rounded down to a deduplication window, so that firings fall into the same windows as at a scenario's own
 * start.
 */
function startTime(text: string): Millis {
  const time = text === 'now' ? Math.floor(Date.now() / DEFAULT_WINDOW) * DEFAULT_WINDOW : millisecondsOf(text);
  if (time === undefined) throw new InvalidArgumentError('Give a time such as 2026-03-02T10:00:00Z, or now.');
  return time;
}

function duration(text: string): Millis {
  const milliseconds = parseDuration(text) ?? 0;
  if (milliseconds > 0 && milliseconds <= 3650 * DAY) return milliseconds;
  throw new InvalidArgumentError('Give a duration such as 30m, 6h or 1d, up to 3650d.');
}
