import { existsSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { cleanLog } from '../../src/delta/cleanup.js';
import { checkpointName, commitName } from '../../src/delta/log.js';
import { DeltaTable } from '../../src/delta/table.js';
import { vacuum } from '../../src/delta/vacuum.js';
import { DAY } from '../../src/support/duration.js';
import { FaultyStorage } from './faulty-storage.js';
import { Fixture, foreignAdd } from './fixture.js';

const now = Date.now();
const week = { retention: 7 * DAY, now };

function age(file: string, days: number) {
  const time = new Date(now - days * DAY);
  utimesSync(file, time, time);
}

describe('vacuum', () => {
  const removed = (path: string, days: number) => ({ remove: { path, deletionTimestamp: now - days * DAY } });

  test('deletes old tombstoned files and old orphans, and nothing else', async () => {
    const t = new Fixture();
    const doomed = ['gone/expired', 'orphan'];
    const kept = ['p=a%3Ab/live', 'absolute', 'recent', 'returned', '_sources/ledger', 'p=a%3Ab/.staging/x'];
    for (const path of [...doomed, ...kept]) age(join(t.folder, t.file(path).path), 30);
    kept.push(t.file('being-written').path);
    await t.commit();
    t.foreignCommit(1, removed('gone/expired', 8), removed('recent', 6), removed('returned', 8));
    const absolute = pathToFileURL(join(t.folder, 'absolute')).href;
    t.foreignCommit(2, foreignAdd('p=a%253Ab/live'), foreignAdd('returned'), foreignAdd(absolute));
    const present = () => [...doomed, ...kept].filter((path) => existsSync(join(t.folder, path)));

    expect(await vacuum(t.table, { ...week, dryRun: true })).toEqual({ files: 2, bytes: 8 });
    expect(present()).toEqual([...doomed, ...kept]);
    expect(await vacuum(t.table, week)).toEqual({ files: 2, bytes: 8 });
    expect(present()).toEqual(kept);
    expect(readdirSync(t.folder)).not.toContain('gone');
  });

  test('honours a retention longer than checkpoints keep tombstones', async () => {
    const t = new Fixture();
    await t.commit({ add: [t.file('a')] });
    age(join(t.folder, 'a'), 60);
    t.foreignCommit(1, removed('a', 10));
    await t.table.checkpoint();
    expect((await vacuum(t.table, { retention: 30 * DAY, now })).files).toBe(0);
    expect((await vacuum(t.table, { retention: 9 * DAY, now })).files).toBe(1);
  });

  test('leaves a folder without a log alone', async () => {
    const t = new Fixture();
    age(join(t.folder, t.file('a').path), 30);
    expect((await vacuum(t.table, week)).files).toBe(0);
  });
});

describe('log clean-up', () => {
  /** Versions 0 to 7, with checkpoints at 2, 4 and 6. */
  async function tableOldUpTo(lastOld: number) {
    const t = new Fixture();
    await t.commit({ properties: { 'delta.checkpointInterval': '2' } });
    await t.growTo(7);
    for (let version = 0; version <= lastOld; version++) age(t.logFile(version), 8);
    return t;
  }

  test.each([
    [1, 0],
    [3, 2],
    [5, 4],
    [7, 6],
  ])('with versions up to %i expired, the log begins at %i', async (lastOld, first) => {
    const t = await tableOldUpTo(lastOld);
    const before = t.logNames().length;
    const planned = await cleanLog(t.table, { ...week, dryRun: true });
    expect(await cleanLog(t.table, week)).toEqual(planned);
    expect(t.logNames()).toHaveLength(before - planned.files);
    expect(t.logNames()[0]).toBe(first ? checkpointName(first) : commitName(0));
    expect((await t.reopen().snapshotAt({ version: first })).files).toHaveLength(first);
    expect((await t.reopen().history()).at(-1)?.version).toBe(first);
    await expect(t.table.snapshotAt({ version: first - 1 })).rejects.toThrow(`from ${first} to 7`);
  });

  test('never relies on a damaged checkpoint', async () => {
    const t = await tableOldUpTo(7);
    writeFileSync(t.logFile(checkpointName(6)), 'junk');
    await cleanLog(t.table, week);
    expect(t.logNames()[0]).toBe(checkpointName(4));
    expect((await t.reopen().snapshot())?.files).toHaveLength(7);
  });

  test('reads no file when nothing is due', async () => {
    const t = await tableOldUpTo(5);
    await cleanLog(t.table, week);
    const storage = new FaultyStorage(t.storage);
    expect(await cleanLog(new DeltaTable(storage, 't'), week)).toEqual({ files: 0 });
    expect(storage.calls.filter((call) => call.startsWith('read'))).toEqual([]);
  });

  test('deletes temporary files once their writer must be dead', async () => {
    const t = new Fixture();
    await t.commit();
    for (const name of ['.old.tmp', '.new.tmp']) writeFileSync(t.logFile(name), '');
    age(t.logFile('.old.tmp'), 1);
    await cleanLog(t.table, week);
    expect(t.logNames()).toEqual(['.new.tmp', commitName(0)]);
  });

  test.each([1, 2, 4, 5, 7])('can be killed at step %i', async (at) => {
    const t = await tableOldUpTo(7);
    rmSync(t.logFile('_last_checkpoint'));
    const dying = new DeltaTable(new FaultyStorage(t.storage, { at, mode: 'die' }), 't');
    await expect(cleanLog(dying, week)).rejects.toThrow('injected');
    expect((await t.reopen().snapshot())?.files).toHaveLength(7);
    await cleanLog(t.table, week);
    expect(t.logNames()).toEqual([checkpointName(6), commitName(6), commitName(7), '_last_checkpoint']);
  });
});
