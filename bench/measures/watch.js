import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Lake, loadConfig } from '../../dist/index.js';
import { rowCount } from '../../dist/lake/stored-table.js';
import { goldIncidents } from '../../dist/tables/incidents/gold-incidents.js';
import { fleetEvents } from '../data/input.js';
import { figure, megabytes } from '../harness/figures.js';
import { ROOT, WORK } from '../harness/folders.js';
import { scaled } from '../harness/options.js';
import { ENVIRONMENT } from '../harness/timed.js';

const RATE = 1000;
const TICK = 100;

/** Every tick appends its share of telemetry and one new alert, so Gold's row count says which ticks have arrived. */
export default async function watch() {
  const ticks = scaled(1200, 50);
  const folder = join(WORK, 'lake-watch');
  mkdirSync(join(folder, 'landing'), { recursive: true });
  const args = [join(ROOT, 'bin/alertpipe.js'), 'run-all', '--watch', '--lake', folder];
  const child = spawn(process.execPath, args, { cwd: WORK, env: ENVIRONMENT, stdio: ['ignore', 'ignore', 'pipe'] });
  const exit = once(child, 'close');
  await once(child.stderr, 'data');
  child.stderr.resume();

  const gold = new Lake(await loadConfig({ flags: { lake: folder } })).table(goldIncidents);
  /** @type {number[][]} */
  const [landedAt, latencies, memory] = [[], [], []];
  const start = Date.now();
  const bulk = [...fleetEvents({ events: (ticks * TICK * RATE) / 1000, start, duration: ticks * TICK })]
    .join('')
    .trimEnd()
    .split('\n');
  const perTick = bulk.length / ticks;
  try {
    for (const began = performance.now(); latencies.length < ticks; await sleep(20)) {
      assert(performance.now() - began < ticks * TICK + 60_000, 'Gold fell a minute behind');
      while (landedAt.length < ticks && performance.now() - began >= landedAt.length * TICK) {
        const tick = landedAt.length;
        const lines = bulk.slice(tick * perTick, (tick + 1) * perTick);
        const { application_id, timestamp } = JSON.parse(lines[0]);
        const probe = JSON.stringify({ event_type: 'alert', timestamp, application_id, alert_type: `probe-${tick}` });
        appendFileSync(
          join(folder, 'landing/live.jsonl'),
          `${[probe, ...lines.filter((line) => !line.includes('"alert"'))].join('\n')}\n`,
        );
        landedAt.push(performance.now());
        if (tick % 20 === 0) memory.push(1024 * Number(execFileSync('ps', ['-o', 'rss=', '-p', `${child.pid}`])));
      }
      const arrived = rowCount((await gold.snapshot())?.files ?? []);
      while (latencies.length < arrived) latencies.push((performance.now() - landedAt[latencies.length]) / 1000);
    }
  } finally {
    child.kill('SIGTERM');
  }
  assert.equal((await exit)[0], 0);

  /**
   * @param {number[]} values
   * @param {number} share
   */
  const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
  /** @param {number} number */
  const quarter = (number) =>
    quantile(
      memory.slice(Math.floor((memory.length * (number - 1)) / 4), Math.ceil((memory.length * number) / 4)),
      0.5,
    );
  return [
    figure('landing to Gold, median', quantile(latencies, 0.5), 's', {
      atMost: 1,
      note: `${RATE} events a second for ${(ticks * TICK) / 1000} s`,
    }),
    figure('landing to Gold, p95', quantile(latencies, 0.95), 's', { atMost: 2 }),
    megabytes('memory in the second quarter', quarter(2)),
    megabytes('memory in the last quarter', quarter(4)),
  ];
}
