import assert from 'node:assert/strict';
import { appendFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from '../data/cache.js';
import { busyInput } from '../data/fleet.js';
import { EVENTS_PER_BODY, VENDORS } from '../data/vendors.js';
import { figure } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

export default async function formats() {
  const native = await busyInput(1_000_000);
  const bytes = statSync(native.path).size;
  const names = Object.keys(VENDORS);
  /** @type {{ path: string, events: number }[]} */
  const inputs = [native];
  for (const name of names)
    inputs.push(await cached('vendor', { name, bytes }, (folder) => write(join(folder, 'bodies.jsonl'), name, bytes)));

  const runs = await interleaved(
    inputs.map((input) => async () => {
      // Only ingestion runs, so there are no incidents to count.
      const run = await new BenchLake('formats', [{ ...input, incidents: 0 }]).runStage('ingest');
      assert.equal(run.summary.ingest.events, input.events);
      return run;
    }),
  );
  const [nativeRate, ...rates] = runs.map(({ median }, index) => statSync(inputs[index].path).size / 1e6 / median);
  return [
    figure('ingest of native JSON lines', nativeRate, 'MB/s'),
    ...rates.map((rate, index) =>
      figure(`${names[index]} against native`, rate / nativeRate, '×', {
        atLeast: 0.25,
        note: `${rate.toFixed(0)} MB/s`,
      }),
    ),
  ];
}

/**
 * @param {string} path
 * @param {string} name
 * @param {number} bytes
 */
function write(path, name, bytes) {
  let [bodies, written] = [0, 0];
  while (written < bytes) {
    const text = Array.from({ length: 100 }, () => `${JSON.stringify(VENDORS[name](bodies++))}\n`).join('');
    appendFileSync(path, text);
    written += text.length;
  }
  return { path, events: bodies * EVENTS_PER_BODY[name] };
}
