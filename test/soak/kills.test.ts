import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { status } from '../../src/index.js';
import { CORE_TABLES, checkpointEvery, contents, delivery, inbox, lateFor, telemetry } from '../safety/support.js';
import { startCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';

const KILLS = 100;
const KILLS_BETWEEN_COMPARISONS = 20;

/** Starts a command, and settles when it has the lake, or has ended. */
async function atWork(lake, args) {
  const run = startCli([...args, '--lake', lake.folder]);
  const lock = join(lake.folder, '_alertpipe', 'pipeline.lock');
  const holds = () => existsSync(lock) && readFileSync(lock, 'utf8').includes(`process ${run.child.pid} `);
  while (run.child.exitCode === null && !holds()) await sleep(2);
  return { ...run, since: performance.now() };
}

test(`${KILLS} kills in mid-work leave the rows of an undisturbed lake`, async () => {
  const [lake, undisturbed, input] = [testLake(), testLake(), inbox()];
  const commands = { run: ['run-all', input.folder], maintain: ['maintain', '--retain-removed=0s', '--retain-log=0s'] };
  const shares = fc.sample(fc.noBias(fc.nat(999)), 10 * KILLS).map((each) => each / 1000);
  const leftWaiting = new Set();
  let [kills, workTime] = [0, 0];

  const finishAndCompare = async () => {
    const run = await atWork(lake, commands.run);
    const { status: exit, stderr } = await run.done;
    workTime = performance.now() - run.since;
    expect([0, 3], stderr).toContain(exit);
    await undisturbed.run({}, { paths: [input.folder] });
    expect(await contents(lake)).toEqual(await contents(undisturbed));
  };
  input.add(delivery(600));
  await finishAndCompare();
  await checkpointEvery(lake, 3);

  for (const [round, share] of shares.entries()) {
    if (kills === KILLS) break;
    const minutes = 600 + 35 * round;
    input.add([...delivery(minutes + 35), ...lateFor(minutes), ...(round % 5 === 0 ? telemetry(minutes) : [])]);
    const isRun = round % 7 < 6;
    const run = await atWork(lake, isRun ? commands.run : commands.maintain);
    await Promise.race([sleep(share * workTime * (isRun ? 1 : 0.3)), run.done]);
    run.child.kill('SIGKILL');
    const { signal, status: exit, stderr } = await run.done;
    if (!signal) expect([0, 3], stderr).toContain(exit);
    // The machine's speed varies, so every run that ends is a new measure.
    if (!signal && isRun) workTime = performance.now() - run.since;
    // A work folder is there only while a lock is held, and its next holder clears it.
    const hasDiedIn = (name) =>
      existsSync(join(lake.folder, '_alertpipe', `${name}.work`)) &&
      readFileSync(join(lake.folder, '_alertpipe', `${name}.lock`), 'utf8').includes(`process ${run.child.pid} `);
    if (!signal || !['pipeline', 'analysis'].some(hasDiedIn)) continue;

    await contents(lake, CORE_TABLES);
    leftWaiting.add((await status(lake.open())).waiting.tables[0]?.table.split('_')[0] ?? 'nothing');
    if (++kills % KILLS_BETWEEN_COMPARISONS === 0) await finishAndCompare();
  }
  expect(kills).toBe(KILLS);
  expect([...leftWaiting].sort()).toEqual(['gold', 'nothing', 'platinum', 'silver']);
});
