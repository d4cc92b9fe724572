import { expect, test } from 'vitest';
import { maintain } from '../../src/index.js';
import { LocalStorage } from '../../src/storage/local.js';
import { FaultyStorage } from '../delta/faulty-storage.js';
import { firstRun, survivesFaults } from './faults.js';
import { contents, orphans } from './support.js';

// test/soak tries every step, and every kind of fault.

test('a death or a failed write at the commits of a batch stores its events and rejects once', async () => {
  const steps = await survivesFaults(await firstRun(), [
    { mode: 'die', lands: true, steps: /^putIfAbsent bronze_events/ },
    { mode: 'fail', steps: /^putIfAbsent bronze/ },
  ]);
  // The two commits, and the mark that the journal page is finished.
  expect(steps.filter((step) => /^putIfAbsent bronze/.test(step))).toHaveLength(3);
});

test("maintain keeps a dead run's rejects, and vacuums its other files", async () => {
  for (const [at, rejects] of [
    [4, 0],
    [6, 1],
  ]) {
    const { lake, work } = await firstRun();
    await lake.ingest({ paths: [lake.land([{ event_type: 'log', timestamp: 1e9, application_id: 'a' }])] });
    const storage = new FaultyStorage(new LocalStorage(lake.folder), { at, mode: 'die' });
    await expect(work(lake.open({}, { storage }))).rejects.toThrow(/injected/);
    expect(orphans(lake)).not.toEqual([]);
    await maintain(lake.open({ retention: { removed_files: 0 } }));
    expect(orphans(lake)).toEqual([]);
    expect((await contents(lake)).bronze_rejects).toHaveLength(rejects);
  }
});
