// Starts a small shop and its monitoring on loopback, injects faults one after another, and records them. See docs/lab.md.
import { existsSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { parseDuration } from '../dist/support/duration.js';
import { messageOf } from '../dist/support/errors.js';
import { FAULTS } from './faults.js';
import { startMonitoring, startReceiver } from './monitoring.js';
import { Processes } from './processes.js';
import { install, startShop } from './shop.js';

function readOptions() {
  const { values } = parseArgs({
    options: {
      out: { type: 'string', default: `.lab/${new Date().toISOString().slice(0, 19).replaceAll(':', '')}` },
      faults: { type: 'string', default: Object.keys(FAULTS).join(',') },
      calm: { type: 'string', default: '10m' },
      length: { type: 'string', default: '3m' },
      pause: { type: 'string', default: '4m' },
      interval: { type: 'string', default: '10s' },
      stay: { type: 'boolean', default: false },
    },
  });
  const [calm, length, pause, interval] = /** @type {const} */ (['calm', 'length', 'pause', 'interval']).map((name) => {
    const time = parseDuration(values[name]);
    if (!time) throw new Error(`--${name} must be a duration such as 30s or 5m, not "${values[name]}".`);
    return time;
  });
  const faults = values.faults.split(',');
  const unknown = faults.find((name) => !Object.hasOwn(FAULTS, name));
  if (unknown !== undefined) throw new Error(`There is no fault "${unknown}". Choose from ${Object.keys(FAULTS)}.`);
  const folder = resolve(values.out);
  if (existsSync(join(folder, 'logs'))) throw new Error(`${folder} holds a recording. Give another --out.`);
  return { folder, faults, calm, length, pause, interval, stay: values.stay };
}

/** @param {AbortSignal} signal */
async function runLab(signal) {
  const { folder, faults, calm, length, pause, interval, stay } = readOptions();
  const wait = (/** @type {number} */ time) => sleep(time, undefined, { signal });
  install();
  const processes = new Processes(folder);
  try {
    const receiver = await startReceiver(processes);
    const shop = await startShop(processes, receiver, interval);
    const prometheus = await startMonitoring(processes, { receiver, ports: shop.ports, interval });
    console.log(`The lab is up. To look at it, at any time:`);
    console.log(`  alertpipe run-all --lake ${join(folder, 'lake')} --prometheus ${prometheus} --since 1h`);
    await wait(calm);

    const record = [];
    for (const name of faults) {
      const { culprit, what, inject, repair } = FAULTS[name];
      const start = new Date().toISOString();
      console.log(`${start} ${what}.`);
      await inject({ shop, processes });
      await wait(length);
      await repair({ shop, processes });
      record.push({ name, start, end: new Date().toISOString(), culprit, what });
      writeFileSync(join(folder, 'faults.json'), `${JSON.stringify(record, null, 2)}\n`);
      await wait(pause);
    }
    console.log(`Recorded in ${folder}.${stay ? ' Ctrl-C stops the lab.' : ''}`);
    while (stay) await wait(60_000);
  } finally {
    await processes.stopAll();
  }
}

const stopping = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stopping.abort());
await runLab(stopping.signal).catch((error) => {
  if (stopping.signal.aborted) return;
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
});
