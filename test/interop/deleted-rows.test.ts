import { expect, test } from 'vitest';
import { erase, maintain } from '../../src/index.js';
import { DAY } from '../../src/support/duration.js';
import { ALL_TIME } from '../../src/support/ranges.js';
import { metric, testLake } from '../support/lake.js';
import { python } from './peers.js';

const ACCUMULATED = ['gold_entities', 'gold_relations', 'gold_metrics_current'];
const tablesOf = (lake) => Promise.all(ACCUMULATED.map(lake.table));

const deleteRows = (lake, where, { vacuum = false } = {}) =>
  python(
    `from deltalake import DeltaTable
table = DeltaTable(os.path.join(args["lake"], "bronze_events"))
table.delete(args["where"])
if args["vacuum"]:
    table.vacuum(retention_hours=0, dry_run=False, enforce_retention_duration=False)`,
    { lake: lake.folder, where, vacuum },
  );

const kept = [metric('10:00'), metric('10:20', { metric_value: 60 })];
const unwanted = [
  metric('08:00', { metric_value: 99 }),
  metric('10:10', { application_id: 'acme', host_id: 'h9', metric_value: 99 }),
  metric('12:00', { metric_value: 99 }),
];

test('rows that delta-rs deletes leave the tables of all time, and stay out when their file is edited', async () => {
  const [lake, clean] = [testLake(), testLake()];
  lake.land([...unwanted, ...kept], 'a.jsonl');
  clean.land(kept);
  await Promise.all([lake.run(), clean.run()]);
  await deleteRows(lake, 'metric_value = 99');
  await lake.run();
  expect(await tablesOf(lake)).toEqual(await tablesOf(clean));

  await maintain(lake.open({ retention: { removed_files: 0 } }));
  lake.land([metric('10:30'), ...kept, ...unwanted], 'a.jsonl');
  expect(await lake.ingest()).toMatchObject({ events: 1, repeated: 5 });
});

test('after an expiry, what rests on expired rows stays and deleted rows go', async () => {
  const old = (fields) => ({ ...metric('10:00', fields), timestamp: '2026-02-20T10:00:00Z' });
  const lake = testLake();
  lake.land([old({ application_id: 'retired', host_id: 'h0' }), old({}), ...kept, ...unwanted]);
  await lake.run();
  await maintain(lake.open({ retention: { bronze: 5 * DAY } }), { now: Date.parse('2026-03-03') });
  await deleteRows(lake, 'metric_value = 99');
  for (const options of [{}, { recompute: ALL_TIME }]) {
    await lake.run({}, options);
    const [first, last] = ['2026-02-20T10:00:00Z', '2026-03-02T10:20:00Z'];
    const expected = [
      { name: 'api', first_seen: first, last_seen: last },
      { name: 'retired', first_seen: first, last_seen: first },
    ];
    const seen = (name, from) => lake.rows(`select ${name} as name, first_seen, last_seen from ${from} order by 1`);
    expect(await seen('entity_name', "gold_entities where entity_type = 'service'")).toEqual(expected);
    expect(await seen('source_name', 'gold_relations')).toEqual(expected);
    expect(await lake.column('select metric_value from gold_metrics_current order by application_id')).toEqual([
      60, 50,
    ]);
  }
});

test('a delete that was vacuumed before any run saw it is warned of, once', async () => {
  const lake = testLake();
  lake.land([...unwanted, ...kept]);
  await lake.ingest();
  await deleteRows(lake, 'metric_value = 99', { vacuum: true });
  await lake.ingest();
  await lake.ingest();
  expect(lake.messages.filter((text) => text.includes('have since been vacuumed'))).toHaveLength(1);
});

test("an erasure carries a user's column, and leaves a table that delta-rs reads from its checkpoint alone", async () => {
  const lake = testLake();
  lake.land([...unwanted, ...kept]);
  await lake.ingest();
  const bronze = (script) =>
    python(
      `from deltalake import DeltaTable, Field
table = DeltaTable(os.path.join(args["lake"], "bronze_events"))
${script}`,
      { lake: lake.folder },
    );
  await bronze(`table.alter.add_columns([Field("note", "string")])\ntable.update(new_values={"note": "seen"})`);
  await erase(lake.open(), { where: 'metric_value = 99' });
  await maintain(lake.open({ retention: { removed_files: 0, log: 0 } }));
  expect(await bronze('reply(table.to_pyarrow_table()["note"].to_pylist())')).toEqual(['seen', 'seen']);
});

test('a RESTORE undoes a delete by delta-rs, but not an erasure', async () => {
  const lake = testLake();
  lake.land([...unwanted, ...kept]);
  await lake.run();
  await deleteRows(lake, 'metric_value = 60');
  await lake.run();
  await erase(lake.open(), { where: 'metric_value = 99' });
  await python(
    `from deltalake import DeltaTable
table = DeltaTable(os.path.join(args["lake"], "bronze_events"))
table.restore(max(each["version"] for each in table.history() if each["operation"] == "WRITE"))`,
    { lake: lake.folder },
  );
  expect(await lake.column('select count(*) from bronze_events')).toEqual([5]);
  await lake.run();
  expect(await lake.column('select metric_value from bronze_events order by 1')).toEqual([50, 60]);
  expect(await lake.column('select metric_value from gold_metrics_current')).toEqual([60]);
  expect(lake.messages.join()).toContain('brought back 3 erased events');
  const before = await lake.versions();
  await lake.run();
  expect(await lake.versions()).toEqual(before);
});
