import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { Lake, loadConfig, runAll } from '../../dist/index.js';
import { withLake } from '../lake.js';

export const title = 'Paging: real faults, fed in slices';
export const folder = 'live-shop';

/** Alerts come some 80 s into a fault of 3 minutes, so after a longer slice it may be over before any run sees it. */
const SLICE_SECONDS = [30, 60, 90];
const MOST_MESSAGES = 4;

/** @typedef {{ at: number, event: string, text: string }} Post */

/** @param {string} path */
export async function measure(path, lengths = SLICE_SECONDS) {
  /** @type {{ start: string, end: string, culprit: string }[]} */
  const faults = JSON.parse(readFileSync(join(path, 'faults.json'), 'utf8'));
  const lines = gunzipSync(readFileSync(join(path, 'bodies.jsonl.gz')))
    .toString()
    .trim()
    .split('\n');
  const bodies = lines.map((line) => ({ line, at: Date.parse(JSON.parse(line).alertpipe_received_at) }));
  const starts = faults.map(({ start }) => Date.parse(start));
  const rows = [];
  for (const seconds of lengths) {
    const posts = await replay(bodies, seconds * 1000);
    const told = posts.filter(({ event }) => event !== 'resolved');
    const ofFaults = starts.map((start, index) => told.filter(({ at }) => at >= start && !(at >= starts[index + 1])));
    const delays = ofFaults.map(([first], index) => ((first?.at ?? Number.NaN) - starts[index]) / 1000);
    const inTime = faults.filter(({ end }, index) => ofFaults[index][0]?.at <= Date.parse(end)).length;
    const stray = posts.filter(({ at, text }) => at < starts[0] || text.includes('Watchdog')).length;
    rows.push({
      Slice: `${seconds} s`,
      'Posted while it lasted': `${inTime} of ${faults.length}`,
      'Seconds to the first': delays.map((delay) => delay.toFixed(0)).join(', '),
      Messages: ofFaults.map(({ length }) => length).join(', '),
      Resolves: posts.length - told.length,
      'Watchdog or calm': stray,
      Target: `all, ≤ ${MOST_MESSAGES} each, 0`,
      met: inTime === faults.length && stray === 0 && ofFaults.every(({ length }) => length <= MOST_MESSAGES),
    });
  }
  return rows;
}

/**
 * Runs the pipeline after each slice, with the clock at the slice's end. That takes the library, not the CLI.
 * @param {{ line: string, at: number }[]} bodies
 * @param {number} length
 */
async function replay(bodies, length) {
  /** @type {Post[]} */
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ .../** @type {Post} */ (await json(request)), at: Date.now() });
    response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  const realNow = Date.now;
  try {
    await withLake(async ({ folder }) => {
      const [file, input] = [join(folder, 'alertpipe.yaml'), join(folder, 'input')];
      writeFileSync(file, 'analyze: { notify_format: json }\n');
      mkdirSync(input);
      const flags = { lake: join(folder, 'lake'), notify: `http://127.0.0.1:${port}/` };
      const config = await loadConfig({ file, flags, env: {} });
      const times = bodies.map(({ at }) => at);
      for (let from = Math.min(...times); from <= Math.max(...times); from += length) {
        const slice = bodies.filter(({ at }) => at >= from && at < from + length);
        writeFileSync(join(input, `${from}.jsonl`), slice.map(({ line }) => `${line}\n`).join(''));
        Date.now = () => from + length;
        await runAll(new Lake(config, { env: {} }), { paths: [input] });
      }
    });
  } finally {
    Date.now = realNow;
    server.close();
  }
  return posts;
}
