import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, HOME, WORK } from './harness/folders.js';
import { describeMachine, describeRevision } from './harness/machine.js';
import { options } from './harness/options.js';
import { markdown } from './harness/report.js';
import { MEASURES } from './measures/index.js';

if (options.fresh) rmSync(CACHE, { recursive: true, force: true });
rmSync(WORK, { recursive: true, force: true });
mkdirSync(WORK, { recursive: true });

/** @type {import('./harness/report.js').Report} */
const report = {
  command: ['npm run bench --', ...process.argv.slice(2)].join(' ').replace(/ --$/, ''),
  date: new Date().toISOString(),
  revision: describeRevision(),
  machine: describeMachine(),
  scale: options.scale,
  measures: [],
};

for (const name of options.measures) {
  console.error(`${name}: ${MEASURES[name]}`);
  const started = performance.now();
  const outcome = await take(name);
  report.measures.push({ name, seconds: (performance.now() - started) / 1000, ...outcome });
  // After every measure, so that an interrupted run keeps what it has.
  writeFileSync(join(HOME, 'results.json'), `${JSON.stringify(report, null, 2)}\n`);
  writeFileSync(join(HOME, 'results.md'), markdown(report));
}

if (report.measures.some(({ error }) => error)) process.exitCode = 1;
else rmSync(WORK, { recursive: true, force: true });
console.log(options.json ? JSON.stringify(report, null, 2) : markdown(report));

/** @param {string} name */
async function take(name) {
  try {
    const { default: measure } = await import(`./measures/${name}.js`);
    return { figures: await measure() };
  } catch (error) {
    console.error(error);
    return { figures: [], error: error instanceof Error ? error.message : String(error) };
  }
}
