import { closeSync, createReadStream, fsyncSync, openSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { bulkEvents } from '../../dist/scenarios/bulk.js';
import { MINUTE } from '../../dist/support/duration.js';
import { cached } from './cache.js';

export const WINDOW = 5 * MINUTE;
const FLEET = { services: 50, hosts: 4, seed: 1 };

/**
 * A file or folder of events, counted here and not by the pipeline. Inputs of one lake must not share a window, so
 * that their incidents add up.
 * @typedef {{ path: string, events: number, incidents: number }} Input
 */

/** @typedef {Parameters<typeof bulkEvents>[0]} Recipe */

/** @param {Omit<Recipe, keyof typeof FLEET> & Partial<Recipe>} recipe */
export function fleetEvents(recipe) {
  return bulkEvents({ ...FLEET, ...recipe });
}

/**
 * @template {object} R
 * @param {string} name
 * @param {R} recipe
 * @param {(recipe: R) => Iterable<string>} chunksOf
 */
export async function cachedInput(name, recipe, chunksOf) {
  const input = await cached(name, recipe, (folder) => writeInput(join(folder, 'events.jsonl'), chunksOf(recipe)));
  await warm(input);
  return input;
}

/**
 * Each chunk ends with a whole line.
 * @param {string} path
 * @param {Iterable<string>} chunks
 * @returns {Input}
 */
export function writeInput(path, chunks) {
  const file = openSync(path, 'w');
  const incidents = new Set();
  let events = 0;
  for (const chunk of chunks) {
    writeFileSync(file, chunk);
    for (let end = chunk.indexOf('\n'); end >= 0; end = chunk.indexOf('\n', end + 1)) events++;
    for (const [line] of chunk.matchAll(/\{"event_type":"alert".*/g)) {
      const { status, alert_type, application_id, host_id, timestamp } = JSON.parse(line);
      const window = Math.floor(Date.parse(timestamp) / WINDOW);
      if (status === 'firing') incidents.add([alert_type, application_id, host_id, window].join('|'));
    }
  }
  // Otherwise it would be written back during a timed run.
  fsyncSync(file);
  closeSync(file);
  return { path, events, incidents: incidents.size };
}

/**
 * Brings an input into the page cache, so that the first contender does not pay for the disk.
 * @param {{ path: string }} input
 */
export async function warm({ path }) {
  const files = statSync(path).isDirectory() ? readdirSync(path).map((name) => join(path, name)) : [path];
  for (const file of files) await finished(createReadStream(file, { highWaterMark: 1 << 20 }).resume());
}

/** @param {Input[]} inputs */
export function totals(inputs) {
  /** @param {'events' | 'incidents'} key */
  const sum = (key) => inputs.reduce((total, input) => total + input[key], 0);
  return { events: sum('events'), incidents: sum('incidents') };
}
