import { join } from 'node:path';
import { expect, test } from 'vitest';
import { maintain, status } from '../../src/index.js';
import { contents, delivery, filesIn, inbox, lateFor } from '../safety/support.js';
import { testLake } from '../support/lake.js';

/** Enough for the log to be cleaned, and to overflow if it were not. */
const RUNS = 140;

test(`${RUNS} small runs keep files, logs and the ledger few, and the rows of one large run`, async () => {
  const [lake, atOnce, input] = [testLake({ retention: { log: 0, removed_files: 0 } }), testLake(), inbox()];
  const count = (...path) => filesIn(join(lake.folder, ...path)).length;
  for (let run = 0; run < RUNS; run++) {
    input.add([...delivery(10 + 5 * run), ...(run % 10 === 9 ? lateFor(5 * run - 30) : [])]);
    await lake.run({}, { paths: [input.folder] });
    if (run % 10 > 0) continue;
    expect(count('bronze_events', '_sources')).toBeLessThan(40);
    for (const { name, files } of (await status(lake.open())).tables) {
      // Bronze has three partitions here.
      expect(files, name).toBeLessThanOrEqual(name === 'bronze_events' ? 48 : 16);
      expect(count(name, '_delta_log'), name).toBeLessThan(130);
    }
  }
  expect(lake.messages).toEqual([]);

  await maintain(lake.open());
  for (const { name, files } of (await status(lake.open())).tables.filter(({ rows }) => rows > 0)) {
    const onDisk = filesIn(join(lake.folder, name)).filter((path) => !path.startsWith('_'));
    expect([files, onDisk.length], name).toEqual(name === 'bronze_events' ? [3, 3] : [1, 1]);
    expect(count(name, '_delta_log'), name).toBeLessThan(25);
  }
  expect((await lake.run({}, { paths: [input.folder] })).ingest.files_read).toBe(0);
  await atOnce.run({}, { paths: [input.folder] });
  expect(await contents(lake)).toEqual(await contents(atOnce));
});
