import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { cleanLog } from '../../src/delta/cleanup.js';
import { statsOf, timeBounds } from '../../src/delta/files.js';
import { checkpointName } from '../../src/delta/log.js';
import type { NewFile } from '../../src/delta/types.js';
import { vacuum } from '../../src/delta/vacuum.js';
import { Fixture, field } from '../delta/fixture.js';
import { python } from './peers.js';

const PARTITIONS = ['plain', 'a:b', 'a b', '100%', 'a%20b', 'x/y=z', 'é+#?', null];
const SCHEMA = { fields: [field('id', 'long'), field('note'), field('p')], partitionColumns: ['p'] };
/** Longer than a bound may be. */
const noteOf = (id: number) => `${'é'.repeat(40)}${id}`;
const everything = () => ({ retention: 0, now: Date.now() + 1000 });

function oneRow(t: Fixture, id: number, p: string | null): NewFile {
  const path = `p=${p === null ? '__HIVE_DEFAULT_PARTITION__' : encodeURIComponent(p)}/${randomUUID()}.parquet`;
  const values = { id, note: noteOf(id) };
  const buffer = parquetWriteBuffer({
    columnData: [
      { name: 'id', type: 'INT64', data: [BigInt(id)] },
      { name: 'note', type: 'STRING', data: [values.note] },
    ],
  });
  t.write(path, new Uint8Array(buffer));
  const stats = { numRecords: 1, minValues: values, maxValues: values, nullCount: { id: 0, note: 0 } };
  return { path, size: buffer.byteLength, partitionValues: { p }, stats };
}

/** Versions 0 to 23, of which the last deletes row 0. The log begins at the checkpoint of version 20. */
async function ourTable() {
  const t = new Fixture();
  const rows = Array.from({ length: 23 }, (_, id) => ({ id, p: PARTITIONS[id % PARTITIONS.length] ?? null }));
  for (const { id, p } of rows) {
    const rewritten = id === 10 ? (await t.table.snapshot())?.files.slice(1, 2) : [];
    const add = [oneRow(t, id, p), ...(id === 10 ? [oneRow(t, 1, 'a:b')] : [])];
    const transactions = { [id < 5 ? 'early' : 'late']: id };
    await t.commit({ schema: SCHEMA, add, remove: rewritten, transactions, metrics: { numOutputRows: 1 } });
  }
  await t.commit({ operation: 'DELETE', remove: (await t.table.snapshot())?.files.slice(0, 1) });
  expect(await cleanLog(t.table, everything())).toEqual({ files: 20 });
  return { t, rows: rows.slice(1) };
}

const OPEN = `
from deltalake import CommitProperties, DeltaTable, QueryBuilder, Transaction, write_deltalake
import datetime, pyarrow as pa
path = args["path"]
def query(sql):
    return pa.table(QueryBuilder().register("t", DeltaTable(path)).execute(sql).read_all()).to_pylist()
`;

/** Each step is a line of Python. */
const deltaRs = <Reply>(t: Fixture, ...steps: string[]) =>
  python<Reply>([OPEN, ...steps].join('\n'), { path: t.folder, partitions: PARTITIONS, note: noteOf(7) });

const rowsByDeltaRs = (t: Fixture) => deltaRs(t, 'reply(query("select id, p from t order by id"))');

async function readByUs(t: Fixture) {
  const files = (await t.reopen().snapshot())?.files ?? [];
  const script = 'import pyarrow.parquet as pq\nreply([pq.ParquetFile(f).read()["id"].to_pylist() for f in args])';
  const ids = await python<number[][]>(
    script,
    files.map((file) => t.table.locate(file)),
  );
  const rows = files.flatMap((file, index) => (ids[index] ?? []).map((id) => ({ id, p: file.partitionValues.p })));
  return { files, rows: rows.sort((a, b) => a.id - b.id) };
}

describe('delta-rs', () => {
  test('reads our rows, transactions, history and bounds after clean-up and vacuum', async () => {
    const { t, rows } = await ourTable();
    expect((await vacuum(t.table, everything())).files).toBe(2);
    expect(await rowsByDeltaRs(t)).toEqual(rows);
    const seen = await deltaRs(
      t,
      'table = DeltaTable(path)',
      `found = query(f"select id from t where note = '{args['note']}'")`,
      'versions = [table.transaction_version(app) for app in ("early", "late")]',
      'reply([found, versions, next(table.history(1))["operation"], table.to_pyarrow_table().num_rows])',
    );
    expect(seen).toEqual([[{ id: 7 }], [4, 22], 'DELETE', 22]);
  });

  test('reads our checkpoint with no commit before it, and vacuums by its tombstones', async () => {
    const { t, rows } = await ourTable();
    await t.table.checkpoint();
    await cleanLog(t.table, everything());
    expect(t.logNames()).toHaveLength(3);
    const vacuumed = 'DeltaTable(path).vacuum(0, dry_run=False, enforce_retention_duration=False)';
    expect(await deltaRs(t, `reply(len(${vacuumed}))`)).toBe(2);
    expect(await rowsByDeltaRs(t)).toEqual(rows);
  });

  test('compacts, checkpoints and vacuums our table, and we carry on', async () => {
    const { t, rows } = await ourTable();
    await deltaRs(
      t,
      'table = DeltaTable(path)',
      'table.optimize.compact()',
      'table.vacuum(0, dry_run=False, enforce_retention_duration=False)',
      'table.create_checkpoint()',
    );
    const [compaction] = (await t.table.commitsSince(23, 24)) ?? [];
    expect(new Set(compaction?.added.map((file) => file.dataChange))).toEqual(new Set([false]));
    const ours = await readByUs(t);
    expect(ours.rows).toEqual(rows);
    expect(ours.files).toHaveLength(PARTITIONS.length);

    const remove = ours.files.filter((file) => file.partitionValues.p !== 'plain');
    const after = await t.commit({ operation: 'MERGE', remove, add: [oneRow(t, 99, null)] });
    expect(after.transactions.get('early')).toBe(4);
    expect(await rowsByDeltaRs(t)).toEqual([...rows.filter(({ p }) => p === 'plain'), { id: 99, p: null }]);
  });

  test('writes a table that we read from its checkpoint and continue', async () => {
    const t = new Fixture();
    await deltaRs(
      t,
      'for id, p in enumerate(args["partitions"]):',
      '    row = pa.table({"id": [id], "note": ["x"], "p": pa.array([p], pa.string())})',
      '    properties = CommitProperties(app_transactions=[Transaction("theirs", id)])',
      '    write_deltalake(path, row, partition_by=["p"], mode="append", commit_properties=properties)',
      'DeltaTable(path).delete("id = 0")',
      'DeltaTable(path).create_checkpoint()',
    );
    await cleanLog(t.table, everything());
    const rows = PARTITIONS.map((p, id) => ({ id, p })).slice(1);
    expect((await readByUs(t)).rows).toEqual(rows);
    const after = await t.commit({ schema: SCHEMA, add: [oneRow(t, 99, 'a:b')] });
    expect(after.transactions.get('theirs')).toBe(7);
    await t.table.checkpoint();
    expect((await vacuum(t.table, everything())).files).toBe(1);
    expect(await rowsByDeltaRs(t)).toEqual([...rows, { id: 99, p: 'a:b' }]);
  });

  test('writes statistics as structs, which we read', async () => {
    const t = new Fixture();
    await deltaRs(
      t,
      'at = datetime.datetime(2026, 1, 1, 0, 0, 0, 123456, datetime.timezone.utc)',
      'row = pa.table({"id": [1], "huge": [2**60 + 1], "at": [at], "day": [at.date()]})',
      'formats = {"delta.checkpoint.writeStatsAsJson": "false", "delta.checkpoint.writeStatsAsStruct": "true"}',
      'write_deltalake(path, row, configuration=formats)',
      'DeltaTable(path).create_checkpoint()',
    );
    const bounds = (await t.table.snapshot())?.files.map((file) => statsOf(file)?.minValues);
    expect(bounds).toEqual([{ id: 1, at: '2026-01-01T00:00:00.123Z', day: '2026-01-01' }]);
  });

  test('or any other writer may recompress a checkpoint: we read it, or name the codec', async () => {
    const { t, rows } = await ourTable();
    const recompress = (codec: string) =>
      python('import pyarrow.parquet as pq\npq.write_table(pq.read_table(args[0]), args[0], compression=args[1])', [
        t.logFile(checkpointName(20)),
        codec,
      ]);
    for (const codec of ['none', 'gzip', 'brotli']) {
      await recompress(codec);
      expect((await t.reopen().snapshot())?.files).toHaveLength(rows.length);
    }
    await recompress('zstd');
    await expect(t.reopen().snapshot()).rejects.toThrow('is compressed with ZSTD');
  });

  test.each([
    ['read', 'timestampNtz', '{"at": [datetime.datetime(2026, 1, 1)]}', '{}'],
    ['read', 'deletionVectors', '{"id": [1]}', '{"delta.enableDeletionVectors": "true"}'],
    ['write to', 'changeDataFeed', '{"id": [1]}', '{"delta.enableChangeDataFeed": "true"}'],
  ])('makes a table that we refuse to %s: %s', async (verb, feature, columns, configuration) => {
    const t = new Fixture();
    await deltaRs(t, `write_deltalake(path, pa.table(${columns}), configuration=${configuration})`);
    await expect(t.commit()).rejects.toThrow(new RegExp(`Cannot ${verb} .*${feature}`));
  });
});

describe('Spark', () => {
  const spark = <Reply>(t: Fixture, script: string) =>
    python<Reply>(script, { table: `delta.\`${t.folder}\``, note: noteOf(7) }, { needs: ['spark'] });

  test('reads our checkpointed table, and we read its checkpoint in parts', async () => {
    const { t, rows } = await ourTable();
    const seen = await spark(
      t,
      `
      table = args["table"]
      query = lambda sql: [row.asDict() for row in spark.sql(sql).collect()]
      reply([
          query(f"select id, p from {table} order by id"),
          query(f"select id from {table} where note = '{args['note']}'"),
          [row["operation"] for row in query(f"describe history {table} limit 2")],
      ])
      spark.conf.set("spark.databricks.delta.checkpoint.partSize", "10")
      query(f"alter table {table} add column at timestamp")
      query(f"alter table {table} set tblproperties ('delta.checkpointInterval' = '1')")
      query(f"insert into {table} values (99, 'x', 'a:b', timestamp '2026-01-01 00:00:00.123456')")
      `,
    );
    expect(seen).toEqual([rows, [{ id: 7 }], ['DELETE', 'WRITE']]);

    expect((await t.table.log.readHint())?.names.length).toBeGreaterThan(1);
    for (let version = 20; version <= 26; version++) rmSync(t.logFile(version));
    const ours = await readByUs(t);
    expect(ours.rows).toEqual([...rows, { id: 99, p: 'a:b' }]);
    const time = Date.parse('2026-01-01T00:00:00.123Z');
    const inserted = ours.files.filter((file) => statsOf(file)?.minValues?.id === 99);
    expect(inserted.map((file) => timeBounds(file, 'at'))).toEqual([{ min: time, max: time }]);
  });
});
