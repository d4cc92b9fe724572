import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DAY, HOUR } from '../../dist/support/duration.js';
import { scaled } from '../harness/options.js';
import { cached } from './cache.js';
import { cachedInput, fleetEvents, WINDOW, warm } from './input.js';

/** Where every history ends. Noon, since at midnight new events would get an empty partition to themselves. */
export const NOW = Date.UTC(2026, 3, 1, 12);
const BUSY_EVENTS_PER_DAY = 5_000_000;
/** A lower rate for long histories: 30 busy days would be 32 GB. At least 50, so that a scaled-down run has alerts. */
export const CALM_EVENTS_PER_WINDOW = scaled(700, 50);
export const BUSY_EVENTS_PER_WINDOW = scaled((BUSY_EVENTS_PER_DAY * WINDOW) / DAY);

/** This many events at the busy rate: by default, a day of them. */
export function busyInput(events = BUSY_EVENTS_PER_DAY) {
  const duration = Math.round((events / BUSY_EVENTS_PER_DAY) * DAY);
  return cachedInput('busy', { events: scaled(events), start: NOW - duration, duration }, fleetEvents);
}

/**
 * One input a day. A longer history ends with the very events of a shorter one.
 * @param {number} days
 */
export async function calmDays(days) {
  const inputs = [];
  const events = (CALM_EVENTS_PER_WINDOW * DAY) / WINDOW;
  for (let ago = days; ago > 0; ago--)
    inputs.push(await cachedInput('calm', { events, start: NOW - ago * DAY, duration: DAY }, fleetEvents));
  return inputs;
}

/**
 * An hour of five-minute inputs: enough runs for compaction and a checkpoint to fall among them.
 * @param {number} events
 */
export async function increments(events) {
  const inputs = [];
  for (let start = NOW; start < NOW + HOUR; start += WINDOW) {
    inputs.push(await cachedInput('increment', { events, start, duration: WINDOW }, fleetEvents));
  }
  return inputs;
}

/** The same events as one file, and as a folder of files of 100 each. */
export async function wholeAndSplit() {
  const [files, linesPerFile] = [10_000, 100];
  const whole = await busyInput(files * linesPerFile);
  const split = await cached('split', { whole, linesPerFile }, (folder) => {
    const path = join(folder, 'events');
    mkdirSync(path);
    const lines = readFileSync(whole.path, 'utf8').trimEnd().split('\n');
    for (let first = 0; first < lines.length; first += linesPerFile) {
      const name = `${String(first).padStart(9, '0')}.jsonl`;
      writeFileSync(join(path, name), `${lines.slice(first, first + linesPerFile).join('\n')}\n`);
    }
    return { ...whole, path, files: Math.ceil(lines.length / linesPerFile) };
  });
  await warm(split);
  return { whole, split };
}
