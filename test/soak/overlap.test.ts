import { expect, test } from 'vitest';
import { checkpointEvery, contents, delivery, inbox, lateFor } from '../safety/support.js';
import { runCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';

const WHOLE = `
  select
    (select count(*) from bronze_events) as events,
    (select count(*) from gold_incidents) as incidents,
    (select count(distinct window_start) from gold_incidents) as windows`;

test('runs and maintain started together store each record once, and readers see whole snapshots', async () => {
  const [lake, undisturbed, input] = [testLake(), testLake(), inbox()];
  const start = (...args) => runCli([...args, '--lake', lake.folder, '--lock-timeout', '10m']);
  const [seen, messages] = [new Set(), []];
  for (let round = 1; round <= 5; round++) {
    input.add([...delivery(600 * round), ...lateFor(600 * round - 600)]);
    const commands = [
      ['run-all', input.folder],
      ['maintain', '--retain-log=0s'],
      ['run-all', input.folder],
    ];
    let isOver = false;
    const results = Promise.all(commands.map((args) => start(...args))).finally(() => {
      isOver = true;
    });
    while (!isOver) {
      const [{ events, incidents, windows }] = await lake.rows(WHOLE);
      expect([events % 8, incidents]).toEqual([0, windows]);
      // The first delivery's late firing is an incident of its own.
      expect([round === 1 ? 0 : round, round + 1]).toContain(incidents);
      seen.add(events);
    }
    for (const { status, stderr } of await results) {
      expect([0, 3], stderr).toContain(status);
      messages.push(stderr);
    }
    if (round === 1) await checkpointEvery(lake, 2);
  }
  expect(messages.join()).toContain('Waiting for another run');
  expect(seen.size).toBeGreaterThan(4);
  await undisturbed.run({}, { paths: [input.folder] });
  expect(await contents(lake)).toEqual(await contents(undisturbed));
});
