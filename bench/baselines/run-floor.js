import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { EVENT_FIELDS } from '../../dist/tables/bronze/bronze-events.js';
import { WORK } from '../harness/folders.js';
import { timedNode } from '../harness/timed.js';

/**
 * Times the floor, the least that any pipeline must do: parsing every native field of a file into Parquet.
 * @param {import('../data/input.js').Input} input
 */
export async function runFloor({ path, events }) {
  const output = join(WORK, 'floor.parquet');
  const run = await timedNode('bench/baselines/floor.js', [path, output, JSON.stringify(EVENT_FIELDS)]);
  assert.equal(Number(run.stdout), events, `the floor wrote ${run.stdout.trim()} rows, not ${events}`);
  rmSync(output);
  return run;
}
