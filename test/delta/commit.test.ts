import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DeltaTable } from '../../src/delta/table.js';
import type { Change } from '../../src/delta/types.js';
import { FaultyStorage } from './faulty-storage.js';
import { committed, Fixture, field, pathsOf, SCHEMA } from './fixture.js';

describe('what a commit writes', () => {
  test('version 0 has the protocol, the metadata and metrics as text', async () => {
    const t = new Fixture();
    await t.commit({
      add: [t.file('a')],
      transactions: { app: 7 },
      metrics: { rows: 3 },
      parameters: { mode: 'Append' },
    });
    expect(t.actions(0)).toMatchObject([
      { commitInfo: { operation: 'WRITE', operationMetrics: { rows: '3' }, operationParameters: { mode: 'Append' } } },
      { protocol: { minReaderVersion: 1, minWriterVersion: 2 } },
      { metaData: { format: { provider: 'parquet', options: {} }, partitionColumns: [], configuration: {} } },
      { txn: { appId: 'app', version: 7 } },
      { add: { path: 'a', size: 4, dataChange: true } },
    ]);
  });

  test('new columns are nullable, and the id and other properties stay', async () => {
    const t = new Fixture();
    const first = await t.commit({ properties: { theirs: '1' } });
    const schema = { fields: [field('note', 'string', false)], partitionColumns: [] };
    await t.commit({ schema, properties: { ours: '2' } });
    expect(await t.reopen().snapshot()).toMatchObject({
      tableId: first.tableId,
      fields: [field('id', 'long'), field('note')],
      properties: { theirs: '1', ours: '2' },
    });
    await t.commit({ schema, properties: { ours: '2' } });
    expect(t.actions(2).some((action) => action.metaData)).toBe(false);
  });

  test.each<[string, (t: Fixture) => Partial<Change>, RegExp]>([
    [
      'another type',
      () => ({ schema: { ...SCHEMA, fields: [field('id')] } }),
      /"id" has the type "long", not "string"/,
    ],
    ['a name in another case', () => ({ schema: { ...SCHEMA, fields: [field('ID', 'long')] } }), /have one name/],
    [
      'other partitions',
      () => ({ schema: { ...SCHEMA, partitionColumns: ['id'] } }),
      /partitioned by \(\), not \(id\)/,
    ],
    [
      'a stray partition value',
      (t) => ({ add: [t.file('a', { partitionValues: { p: '1' } })] }),
      /partitioned by \(p\)/,
    ],
    ['one file twice', (t) => ({ add: [t.file('a'), t.file('a')] }), /names a twice/],
    ['a file that is not there', (t) => ({ add: [{ ...t.file('a'), path: 'b' }] }), /Cannot save .*b \(ENOENT\)/],
    [
      'a null in a NOT NULL column',
      (t) => ({ add: [t.file('a', { stats: { numRecords: 1, nullCount: { id: 1 } } })] }),
      /nulls in the NOT NULL column "id"/,
    ],
  ])('refuses %s', async (_, change, message) => {
    const t = new Fixture();
    await t.commit({ schema: { ...SCHEMA, fields: [field('id', 'long', false)] } });
    await expect(t.commit(change(t))).rejects.toThrow(message);
    expect(t.logNames()).toHaveLength(1);
  });
});

describe('a writer that comes second', () => {
  type Kind = 'append' | 'insertingMerge' | 'deleteA' | 'compactA' | 'compactB' | 'transaction' | 'property';

  test.each<[Kind, Kind, string | undefined]>([
    ['append', 'append', undefined],
    ['deleteA', 'append', undefined],
    ['append', 'compactA', undefined],
    ['compactB', 'deleteA', undefined],
    ['deleteA', 'compactB', undefined],
    ['transaction', 'append', undefined],
    ['append', 'insertingMerge', 'added rows'],
    ['append', 'deleteA', 'added rows'],
    ['deleteA', 'insertingMerge', 'removed rows'],
    ['compactA', 'deleteA', 'removed a'],
    ['deleteA', 'compactA', 'removed a'],
    ['transaction', 'transaction', 'set the transaction app'],
    ['property', 'append', 'changed the schema or properties'],
  ])('%s then %s: %s', async (first, second, conflict) => {
    const t = new Fixture();
    const base = await t.commit({ add: [t.file('a'), t.file('b')] });
    const [a, b] = [base.files.slice(0, 1), base.files.slice(1)];
    const changes = (name: string): Record<Kind, Change> => ({
      append: { operation: 'WRITE', add: [t.file(name)] },
      insertingMerge: { operation: 'MERGE', add: [t.file(name)] },
      deleteA: { operation: 'DELETE', remove: a },
      compactA: { operation: 'OPTIMIZE', add: [t.file(name)], remove: a, dataChange: false },
      compactB: { operation: 'OPTIMIZE', add: [t.file(name)], remove: b, dataChange: false },
      transaction: { operation: 'WRITE', transactions: { app: 1 } },
      property: { operation: 'SET TBLPROPERTIES', properties: { a: '1' } },
    });
    committed(await t.reopen().commit(base, changes('theirs')[first]));
    committed(await t.reopen().commit(await t.reopen().snapshot(), { operation: 'WRITE' }));
    expect(await t.table.commit(base, changes('ours')[second])).toEqual(
      conflict
        ? { committed: false, conflict: `version 1 ${conflict}` }
        : { committed: true, snapshot: { ...(await t.reopen().snapshot()), version: 3 } },
    );
  });

  test('racing appends all land, once each', async () => {
    const t = new Fixture();
    const base = await t.commit({ properties: { 'delta.checkpointInterval': '3' } });
    const names = [...'abcdefghijkl'];
    const results = await Promise.all(
      names.map((name) => t.reopen().commit(base, { operation: 'WRITE', add: [t.file(name)] })),
    );
    expect(new Set(results.map((result) => committed(result).version)).size).toBe(names.length);
    expect(pathsOf(await t.reopen().snapshot())).toEqual(names);
  });

  test('one of several racing creators wins', async () => {
    const t = new Fixture();
    const create = () => t.reopen().commit(undefined, { operation: 'WRITE', schema: SCHEMA });
    const results = await Promise.all([create(), create(), create()]);
    expect(results.filter((result) => result.committed)).toHaveLength(1);
  });

  test('does not fill a version that was cleaned up', async () => {
    const t = new Fixture();
    const base = await t.commit();
    await t.growTo(3);
    await t.table.checkpoint();
    for (const version of [0, 1, 2]) rmSync(t.logFile(version));
    expect(await t.table.commit(base, { operation: 'WRITE' })).toMatchObject({
      conflict: expect.stringContaining('no longer has'),
    });
  });

  test('does not write into a table that was made again', async () => {
    const t = new Fixture();
    const base = await t.commit();
    rmSync(t.folder, { recursive: true });
    await t.commit();
    expect(await t.table.commit(base, { operation: 'WRITE' })).toMatchObject({ conflict: 'the table was replaced' });
  });

  test('recognises its own commit behind a refused put', async () => {
    const t = new Fixture();
    const base = await t.commit();
    const retrying = new FaultyStorage(t.storage);
    retrying.putIfAbsent = (path, content) => t.storage.putIfAbsent(path, content).then(() => false);
    const result = await new DeltaTable(retrying, 't').commit(base, { operation: 'WRITE', add: [t.file('a')] });
    expect(committed(result).version).toBe(1);
  });
});

describe.each([
  { mode: 'fail', lands: false },
  { mode: 'fail', lands: true },
  { mode: 'die', lands: false },
  { mode: 'die', lands: true },
] as const)('storage fault: $mode, lands: $lands', (fault) => {
  test.each([
    [1, 'seal'],
    [2, 'commit'],
    [3, 'checkpoint'],
    [4, 'hint'],
  ])('at step %i (%s) leaves all or nothing, and the next writer carries on', async (at) => {
    const t = new Fixture();
    const base = await t.commit({ add: [t.file('a')], properties: { 'delta.checkpointInterval': '1' } });
    const storage = new FaultyStorage(t.storage, { ...fault, at });
    const change = { operation: 'MERGE', add: [t.file('b')], remove: base.files };
    const reported = await new DeltaTable(storage, 't').commit(base, change).then(committed, () => undefined);
    const landed = at > 2 || (at === 2 && fault.lands);
    expect(storage.struck).toBe(true);
    expect(reported !== undefined).toBe(landed && !(at === 2 && fault.mode === 'die'));
    expect(pathsOf(await t.reopen().snapshot())).toEqual(landed ? ['b'] : ['a']);
    const next = await t.commit({ add: [t.file('c')] });
    expect((await t.table.log.readHint())?.version).toBe(next.version);
  });
});
