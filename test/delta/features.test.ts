import { expect, test } from 'vitest';
import { cleanLog } from '../../src/delta/cleanup.js';
import { vacuum } from '../../src/delta/vacuum.js';
import { Fixture, field, SCHEMA } from './fixture.js';

async function tableWith(protocol: object) {
  const t = new Fixture();
  await t.growTo(1);
  await t.table.checkpoint();
  t.foreignCommit(2, { protocol: { minReaderVersion: 1, minWriterVersion: 7, ...protocol } });
  return t;
}

test.each([
  ['columnMapping', { minReaderVersion: 2 }],
  ['deletionVectors, future', { minReaderVersion: 3, readerFeatures: ['deletionVectors', 'future'] }],
  ['reader version 4', { minReaderVersion: 4 }],
])('reading is refused for %s', async (feature, protocol) => {
  const t = await tableWith(protocol);
  await expect(t.table.snapshot()).rejects.toThrow(`Cannot read the Delta table ${t.folder}: it needs ${feature},`);
});

test('a log that begins at a V2 checkpoint is refused by that name', async () => {
  const t = new Fixture();
  t.write('_delta_log/00000000000000000005.checkpoint.80a083e8-7026-4e79-81be-64bd76c43a11.json', '{}');
  await expect(t.table.snapshot()).rejects.toThrow('it needs v2Checkpoint');
});

test.each([
  ['checkConstraints', { minWriterVersion: 3 }],
  ['changeDataFeed', { minWriterVersion: 4 }],
  ['rowTracking', { writerFeatures: ['appendOnly', 'rowTracking'] }],
])('a table with %s is read, and never changed', async (feature, protocol) => {
  const t = await tableWith(protocol);
  const everything = { retention: 0, now: Number.MAX_SAFE_INTEGER };
  const before = t.logNames();
  expect((await t.table.snapshot())?.files).toHaveLength(2);
  await expect(t.commit()).rejects.toThrow(feature);
  await expect(t.table.checkpoint()).rejects.toThrow(feature);
  await expect(vacuum(t.table, everything)).rejects.toThrow(feature);
  await expect(cleanLog(t.table, everything)).rejects.toThrow(feature);
  expect(t.logNames()).toEqual(before);
});

test('a feature list that asks no more than writer 2 is written, and survives a checkpoint', async () => {
  const t = await tableWith({ writerFeatures: ['appendOnly', 'invariants'] });
  await t.table.checkpoint();
  const reader = t.reopen();
  expect(await reader.commit(await reader.snapshot(), { operation: 'WRITE' })).toMatchObject({ committed: true });
});

test('an append-only table may be compacted, but keeps its rows', async () => {
  const t = new Fixture();
  const { files } = await t.commit({ add: [t.file('a')], properties: { 'delta.appendOnly': 'true' } });
  await expect(t.commit({ remove: files })).rejects.toThrow('delta.appendOnly');
  expect((await t.commit({ remove: files, add: [t.file('b')], dataChange: false })).version).toBe(1);
});

test('no rows are added under an invariant', async () => {
  const t = new Fixture();
  await t.commit({ schema: { ...SCHEMA, fields: [{ ...field('id'), metadata: { 'delta.invariants': '{}' } }] } });
  await expect(t.commit({ add: [t.file('a')] })).rejects.toThrow('it needs invariants');
});
