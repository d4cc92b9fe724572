import { copyFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { maintain } from '../../src/index.js';
import { DAY, HOUR, MINUTE } from '../../src/support/duration.js';
import { ALL_TIME } from '../../src/support/ranges.js';
import {
  after,
  bytesIn,
  CORE_TABLES,
  contents,
  delivery,
  lateFor,
  START,
  sharedLake,
  TABLE_NAMES,
  tamper,
} from '../safety/support.js';
import { firing, log, testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';

const MIDNIGHT = 24 * 60;
/** On the day that expires; just after it, with evidence before midnight; and well after it. */
const TIMES = [600, MIDNIGHT, MIDNIGHT + 600];
const DERIVED = ['silver_alerts', 'gold_incidents', 'platinum_incidents'];
const KEPT = TABLE_NAMES.filter((name) => name !== 'bronze_events');

const standard = sharedLake(TIMES.flatMap(delivery));

async function built(settings = {}, more = []) {
  const lake = testLake(settings);
  lake.land([...TIMES.flatMap(delivery), ...more], 'first.jsonl');
  await lake.run();
  return lake;
}

/** Expires the first day of these layers. */
const expire = (lake, layers, options = {}, settings = {}) =>
  maintain(lake.open({ retention: Object.fromEntries(layers.map((layer) => [layer, 30 * DAY])), ...settings }), {
    now: START + 31.5 * DAY,
    ...options,
  });
const expiredRows = (tables) => Object.fromEntries(tables.map(({ name, expired_rows }) => [name, expired_rows]));
const firingsIn = async (lake, table) => (await lake.column(`select sum(suppressed_count + 1) from ${table}`))[0];

test('each layer expires by its own retention, as a dry run foretells', async () => {
  const lake = standard();
  const before = bytesIn(lake.folder);
  const retention = { bronze: 29 * DAY, silver: 30 * DAY, gold: 30 * DAY, platinum: 365 * DAY };
  const foretold = await expire(lake, [], { dryRun: true }, { retention });
  expect(bytesIn(lake.folder)).toEqual(before);
  const rows = { bronze_events: 18, bronze_rejects: 0, silver_alerts: 1, gold_incidents: 1, platinum_incidents: 0 };
  expect(expiredRows(foretold)).toMatchObject(rows);
  expect(expiredRows(await expire(lake, [], {}, { retention }))).toEqual(expiredRows(foretold));
  await lake.run({}, { recompute: ALL_TIME });
  expect(Object.values(await contents(lake, CORE_TABLES)).map(({ length }) => length)).toEqual([0, 3, 2, 2, 3]);
});

test('expiring Bronze keeps its incidents through a full refresh, and no file is read again', async () => {
  const lake = standard();
  const incidents = await contents(lake, KEPT);
  expect(expiredRows(await expire(lake, ['bronze'])).bronze_events).toBe(10);
  copyFileSync(lake.path('first.jsonl'), lake.path('copy.jsonl'));
  expect((await lake.run({}, { recompute: ALL_TIME })).ingest).toMatchObject({ events: 0, rejected: 0 });
  expect(await contents(lake, KEPT)).toEqual(incidents);
  expect(lake.messages).toContainEqual(expect.stringMatching(/gold_incidents before 2025-01-11T01:00:00Z stay/));
});

test('a late event leaves settled incidents alone, corrects later ones, and may add one', async () => {
  const lake = standard();
  const { gold_incidents: before } = await contents(lake);
  await expire(lake, ['bronze']);
  lake.land([...TIMES.flatMap(lateFor), after(300, firing)]);
  await lake.run();
  const { gold_incidents: now } = await contents(lake);
  expect(now.filter((row) => before.includes(row))).toHaveLength(2);
  expect(await lake.column('select alert_timestamp from platinum_incidents order by 1')).toEqual(
    ['10T05:00', '10T10:02', '11T00:02', '11T10:01'].map((time) => `2025-01-${time}:00Z`),
  );
});

test.each([
  ['a shorter window', { window: 2 * HOUR }, { window: 5 * MINUTE }],
  ['a window out of step', {}, { window: 7 * MINUTE }],
  ['another fingerprint', {}, { fingerprint_fields: ['alert_type'] }],
])('%s counts no firing twice beside settled rows', async (_, first, second) => {
  const everyMinute = Array.from({ length: 150 }, (_, minute) => after(MIDNIGHT + minute, firing));
  const lake = await built({ dedup: first }, everyMinute);
  await expire(lake, ['bronze']);
  await lake.run({ dedup: second });
  // This has the settled windows after midnight looked at again.
  lake.land([after(MIDNIGHT + 20, firing, { status: 'resolved' }), after(MIDNIGHT + 20, log)]);
  await lake.run({ dedup: second });
  for (const table of DERIVED) expect(await firingsIn(lake, table), table).toBe(156);
});

test('another lookback leaves settled evidence as it was', async () => {
  const lake = standard();
  await expire(lake, ['bronze']);
  await lake.run({ correlate: { lookback: 3 * HOUR } });
  expect(await lake.column('select error_summary from gold_incidents')).toEqual(Array(3).fill('{"Timeout":2}'));
});

test('expired rows do not come back, to double an incident or to be paid for again', async () => {
  const server = await startModelServer();
  const lake = await built({ analyze: { model: 'm', url: server.url } });
  const asked = server.requests.length;
  await expire(lake, ['silver', 'platinum']);
  const expected = await contents(lake, DERIVED);
  lake.land([...lateFor(600), ...lateFor(MIDNIGHT)]);
  await lake.run({}, { recompute: ALL_TIME });
  expect(await contents(lake, DERIVED)).toEqual(expected);
  expect(server.requests).toHaveLength(asked);
});

test('Bronze is not expired before the later stages have read it', async () => {
  const lake = standard();
  lake.land(delivery(300));
  await lake.stages(['ingest', 'dedup']);
  expect(expiredRows(await expire(lake, ['bronze'])).bronze_events).toBe(0);
  expect(lake.messages).toContainEqual(expect.stringMatching(/not expired: gold_\w+ has yet to read/));
});

test('maintain needs none of the flags that the tables were built with', async () => {
  const lake = await built({ dedup: { window: MINUTE }, correlate: { lookback: 2 * HOUR } });
  const defaults = testLake({}, lake.folder);
  expect(expiredRows(await expire(defaults, ['bronze'])).bronze_events).toBe(10);
});

test('a retention that would settle the rows of today is refused', async () => {
  const lake = testLake({ correlate: { lookback: 30 * DAY } });
  await expect(expire(lake, ['bronze'])).rejects.toThrow(/retention.bronze .* longer than the lookback/);
});

test('rows that another tool deletes from Bronze take their incidents with them', async () => {
  const lake = standard();
  await tamper(lake, 'bronze_events', "from t where event_date > '2025-01-10'");
  await lake.run();
  expect(await lake.column('select count(*) from platinum_incidents')).toEqual([2]);
});
