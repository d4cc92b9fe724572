import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { maintain, status } from '../../src/index.js';
import { DAY, MINUTE } from '../../src/support/duration.js';
import { after, contents, delivery, filesIn, lateFor, START, sharedLake } from '../safety/support.js';
import { runCli } from '../support/cli.js';
import { firing, testLake } from '../support/lake.js';
import { python } from './peers.js';

const PRELUDE = `
import datetime, decimal, shutil
import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, Schema, write_deltalake
def path(name):
    return os.path.join(args["lake"], name)
def table(name):
    return DeltaTable(path(name))
def rows(name, columns="*"):
    return pa.table(QueryBuilder().register("t", table(name)).execute(f"select {columns} from t").read_all())
def configure(name, **properties):
    table(name).alter.set_table_properties({f"delta.{key}": value for key, value in properties.items()})
def forget_log(name):
    configure(name, logRetentionDuration="interval 0 seconds")
    table(name).create_checkpoint()
    table(name).cleanup_metadata()
`;
const deltaRs = (lake, script) => python(PRELUDE + script, { lake: lake.folder });

const TABLES = ['bronze_events', 'bronze_rejects', 'silver_alerts', 'gold_incidents', 'gold_incident_groups'];
const NEXT_DAY = DAY / MINUTE;
const standard = sharedLake(delivery(600));

/** Two runs, with the first day's rows about to expire under `EXPIRING`. */
async function usedLake() {
  const lake = testLake();
  for (const minutes of [600, NEXT_DAY + 600]) {
    lake.land(delivery(minutes), `${minutes}.jsonl`);
    await lake.run();
  }
  return lake;
}
const EXPIRING = { retention: { bronze: Date.now() - START - 1.5 * DAY } };

test("a user's columns of every type keep their values through merges, compaction and expiry", async () => {
  const lake = await usedLake();
  const VALUES = `
at = datetime.datetime(2025, 1, 2, 3, 4, 5, 678901, tzinfo=datetime.timezone.utc)
values = {
    "Owner's \\"team\\"": (pa.string(), "é"), "tiny": (pa.int8(), -3), "small": (pa.int16(), 300), "ratio": (pa.float32(), 0.5),
    "big": (pa.int64(), 2**62 + 1), "cost": (pa.decimal128(30, 4), decimal.Decimal("12345678901234567890.1234")),
    "cheap": (pa.decimal128(5, 2), decimal.Decimal("1.25")), "blob": (pa.binary(), b"\\x00\\xff"), "day": (pa.date32(), at.date()),
    "tags": (pa.list_(pa.string()), ["a", None]), "by": (pa.map_(pa.string(), pa.list_(pa.int32())), [("k", [1])]),
    "ticket": (pa.struct([("id", pa.int64()), ("seen at", pa.list_(pa.struct([("at", pa.timestamp("us", "UTC"))])))]), {"id": 7, "seen at": [{"at": at}]}),
}
names = ["bronze_events", "silver_alerts", "gold_incidents", "platinum_incidents"]`;
  await deltaRs(
    lake,
    `${VALUES}
for name in names:
    data = rows(name)
    for column, (kind, value) in values.items():
        data = data.append_column(column, pa.array([value] * len(data), kind))
    write_deltalake(path(name), data, mode="overwrite", schema_mode="merge")`,
  );
  lake.land([after(NEXT_DAY + 603.5, firing), ...delivery(NEXT_DAY + 900)]);
  await lake.run();
  const upkeep = await maintain(lake.open(EXPIRING));
  expect(upkeep[0].expired_rows).toBe(6);
  expect(upkeep[0].compacted_files).toBeGreaterThan(0);
  const counts = await deltaRs(
    lake,
    `${VALUES}
def count(name):
    found = [[row[column] for column in values] for row in rows(name).to_pylist()]
    return [found.count([value for _, value in values.values()]), found.count([None] * len(values)), len(found)]
reply([count(name) for name in names])`,
  );
  expect(counts).toEqual([[6, 7, 13], ...Array(3).fill([2, 1, 3])]);
  expect(await lake.column('select suppressed_count from silver_alerts order by window_start')).toEqual([1, 2, 1]);
});

test('a new column, a compaction, a checkpoint and a vacuum cause no work, even once we have cleaned the log', async () => {
  const lake = await usedLake();
  await deltaRs(
    lake,
    `
for name in ["silver_alerts", "gold_incidents"]:
    table(name).alter.add_columns(Schema.from_arrow(pa.schema([("note", pa.list_(pa.string()))])).fields)
    assert table(name).optimize.compact()["numFilesRemoved"] > 1
    table(name).vacuum(retention_hours=0, enforce_retention_duration=False, dry_run=False)
    table(name).create_checkpoint()`,
  );
  const versions = await lake.versions();
  await lake.run();
  expect(await lake.versions()).toEqual(versions);
  await maintain(lake.open({ retention: { log: 0 } }));
  expect((await status(lake.open())).waiting.tables.filter((each) => each.foreign_change)).toEqual([]);
  expect(lake.messages).toEqual([]);
});

test.each([
  ['RESTORE', 'table(name).restore(0)'],
  ['DELETE', 'table(name).delete()'],
  ['UPDATE', `table(name).update({"application_id": "'other'"})`],
  ['WRITE', 'write_deltalake(path(name), rows(name), mode="append")'],
  ['WRITE', 'write_deltalake(path(name), rows(name, "application_id"), mode="overwrite", schema_mode="overwrite")'],
  ['in a commit that is no longer', 'table(name).restore(0); forget_log(name)'],
])('%s of Silver is noticed, and healed before Gold reads it: %s', async (said, change) => {
  const lake = standard();
  lake.land(delivery(900));
  await lake.run();
  const expected = await contents(lake, TABLES);
  await deltaRs(lake, `name = "silver_alerts"\n${change}`);
  const { stdout } = await runCli(['status', '--lake', lake.folder]);
  expect(stdout).toContain(`silver_alerts, because another tool changed it (${said}`);
  await lake.stages(['correlate']);
  expect(lake.messages).toContainEqual(expect.stringContaining(`Another tool changed silver_alerts (${said}`));
  expect(await contents(lake, TABLES)).toEqual(expected);
  await lake.run();
  expect((await status(lake.open())).waiting.tables).toEqual([]);
});

const COPY = `
write_deltalake(path("copy"), rows("bronze_events"), partition_by=["event_date", "event_type"])
shutil.rmtree(path("bronze_events"))
os.rename(path("copy"), path("bronze_events"))`;
const EXPIRE_TXN = `
for name in ["bronze_events", "bronze_rejects"]:
    configure(name, setTransactionRetentionDuration="interval 0 seconds")
    table(name).optimize.compact()
    table(name).create_checkpoint()`;

test.each([
  ['copied', COPY, /copied or written by another Delta tool/],
  ['stripped of its txn', EXPIRE_TXN, /txn has expired/],
  ['restored', 'table("bronze_events").restore(0)', /RESTORE at version 2/],
])('Bronze that was %s stops ingestion, and --recover loses and doubles nothing', async (_, change, reason) => {
  const [lake, undisturbed] = [await usedLake(), testLake()];
  await deltaRs(lake, change);
  renameSync(lake.path('600.jsonl'), lake.path('renamed.jsonl'));
  lake.land(lateFor(600), 'late.jsonl');
  const stopped = await runCli(['run-all', '--lake', lake.folder]);
  expect(stopped.status).toBe(1);
  expect(stopped.stderr).toMatch(reason);
  expect(stopped.stderr).toContain('ingest --recover');

  expect((await runCli(['ingest', '--recover', '--lake', lake.folder])).status).toBe(0);
  expect((await lake.run()).ingest).toMatchObject({ events: 0, rejected: 0 });
  undisturbed.land([...delivery(600), ...delivery(NEXT_DAY + 600), ...lateFor(600)]);
  await undisturbed.run();
  const events = TABLES.filter((name) => name !== 'bronze_rejects');
  expect(await contents(lake, events)).toEqual(await contents(undisturbed, events));
  expect(await lake.column('select _raw from bronze_rejects order by 1')).toEqual(['broken 2040', 'broken 600']);
});

test('a RESTORE of Bronze that is undone needs no recovery', async () => {
  const lake = await usedLake();
  await deltaRs(lake, 'table("bronze_events").restore(0)\ntable("bronze_events").restore(1)');
  expect(await lake.ingest()).toMatchObject({ events: 0 });
});

test('a copy of Bronze after expiry keeps the settled incidents, and the expired events stay out', async () => {
  const lake = await usedLake();
  await maintain(lake.open(EXPIRING));
  const expected = await contents(lake, TABLES);
  await deltaRs(lake, COPY);
  await expect(lake.stages(['dedup'])).rejects.toThrow(/without its property.*--recover/);
  await lake.run({}, { recover: true });
  expect(await contents(lake, TABLES)).toEqual(expected);
});

test("maintain goes by each table's own retention", async () => {
  const lake = await usedLake();
  await deltaRs(
    lake,
    `
configure("silver_alerts", deletedFileRetentionDuration="interval 30 days", logRetentionDuration="interval 60 days")
configure("gold_incidents", enableExpiredLogCleanup="false")
for name in ["silver_alerts", "gold_incidents", "platinum_incidents"]:
    table(name).create_checkpoint()`,
  );
  const upkeep = await maintain(lake.open({ retention: { removed_files: 0, log: 0 } }), { now: Date.now() + DAY });
  const cleaned = (table) => {
    const { vacuumed_files, log_files_removed } = upkeep.find(({ name }) => name === table);
    return [vacuumed_files > 0, log_files_removed > 0];
  };
  expect(['silver_alerts', 'gold_incidents', 'platinum_incidents'].map(cleaned)).toEqual([
    [false, false],
    [true, false],
    [true, true],
  ]);
  expect(filesIn(join(lake.folder, 'gold_incidents', '_delta_log'))).toContain(`${'0'.repeat(20)}.json`);
  const script = 'reply(DeltaTable(path("silver_alerts"), version=0).to_pyarrow_table().num_rows)';
  expect(await deltaRs(lake, script)).toBe(1);
});
