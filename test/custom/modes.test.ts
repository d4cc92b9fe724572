import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { DuckDbEngine } from '../../src/engine/duckdb/engine.js';
import { maintain, status } from '../../src/index.js';
import { at } from '../support/lake.js';
import { RUNS } from '../support/properties.js';
import { project, record } from './project.js';

const EVENTS = "select timestamp as t, _raw->>'k' as k, cast(_raw->>'v' as integer) as v from bronze_events";
const latest = (rows) =>
  `select * from (${rows}) qualify row_number() over (partition by k order by t desc, v desc) = 1`;

test('each mode equals a full recomputation after any split into runs', async () => {
  const hourly = "select date_trunc('hour', t) as t, k, sum(v) as v from kept group by all";
  const tables = {
    kept: { sql: EVENTS, mode: 'range', time: 't' },
    hourly: { sql: hourly, mode: 'range', time: 't', key: 'k', grain: '1h' },
    running: {
      sql: 'select t, count(*) over (order by t range interval 30 minutes preceding) as n from kept',
      ...{ mode: 'range', time: 't', before: '30m' },
    },
    newest: { sql: 'from kept', mode: 'merge', time: 't', key: 'k' },
    // Its winners vanish, as a late event turns an odd sum even.
    odd: { sql: 'from hourly where v % 2 = 1', mode: 'merge', time: 't', key: 'k' },
    totals: { sql: 'select k, count(*) as n, max(t) as t from kept group by k', mode: 'merge', time: 't', key: 'k' },
    repeats: { sql: 'select k from kept' },
  };
  const expected = {
    ...Object.fromEntries(Object.entries(tables).map(([name, { sql }]) => [name, sql])),
    kept: `${EVENTS} where v <> 0`,
    newest: latest('from kept'),
    odd: latest(tables.odd.sql),
    "(select row_time, row_json->>'k' from quarantine)": `select t, k from (${EVENTS}) where v = 0`,
  };
  const event = fc
    .tuple(fc.integer({ min: 10, max: 13 }), fc.constantFrom('00', '29', '59'), fc.constantFrom('a', 'b'), fc.nat(2))
    .map(([hour, minute, k, v]) => record(`${hour}:${minute}`, { k, v }));
  const runs = fc.array(fc.array(event, { minLength: 3, maxLength: 9 }), { minLength: 3, maxLength: 4 });
  const vanishing = [['10:00', '12:00'], ['12:29']].map((clocks) =>
    clocks.map((clock) => record(clock, { k: 'a', v: 1 })),
  );
  await fc.assert(
    fc.asyncProperty(runs, async (batches) => {
      const lake = project({ tables, expectations: { kept: [{ name: 'some', condition: 'v <> 0', action: 'drop' }] } });
      for (const [run, batch] of [[record('09:00', { k: 'a', v: 0 }), ...batches[0]], ...batches.slice(1)].entries()) {
        await lake.ingest(batch.map((each) => ({ ...each, run })));
        await lake.build();
      }
      const differences = Object.entries(expected).map(
        ([name, sql], index) =>
          `select ${index} as wrong from ((from ${name} except all (${sql})) union all ((${sql}) except all from ${name}))`,
      );
      expect(await lake.rows(differences.join(' union '))).toEqual([]);
    }),
    { numRuns: 3 * RUNS, endOnFailure: true, examples: [[vanishing]] },
  );
});

test('a bounded load leaves the rest owed, also when the columns change', async () => {
  const tables = (sql) => ({
    ranged: { sql, mode: 'range', time: 't' },
    merged: { sql, mode: 'merge', time: 't', key: 'k' },
  });
  const lake = project({ tables: tables(EVENTS) });
  const values = () => lake.column('select v from (from ranged union all from merged) order by t');
  const notBefore = Date.parse(at('11:00'));
  await lake.ingest([record('10:00', { k: 'a', v: 1 }), record('12:00', { k: 'b', v: 2 })]);
  await lake.build({ notBefore });
  expect(await values()).toEqual([2, 2]);
  expect((await status(await lake.open())).waiting.tables.map(({ table }) => table)).toContain('merged');
  await lake.build();
  expect(await values()).toEqual([1, 1, 2, 2]);

  lake.configure({ tables: tables(`select 'v' || v as v, t, k from (${EVENTS})`) });
  await lake.build({ notBefore });
  expect(await values()).toEqual(['1', '1', 'v2', 'v2']);
  await lake.build();
  expect(await values()).toEqual(['v1', 'v1', 'v2', 'v2']);
});

test('a table with no time is kept up, starts no engine when idle, and outlives its config', async () => {
  const sql = "select count(*) as n, sum(1.5) as total, ['a'] as list, interval 1 day as span from sites; -- done";
  const lake = project(
    { dimensions: { sites: 'sites.csv' }, tables: { summary: { sql } } },
    { 'sites.csv': 'site\na\n' },
  );
  await lake.build();
  lake.write('sites.csv', 'site\na\nb\n');
  await lake.build();

  const opening = vi.spyOn(DuckDbEngine, 'open');
  expect((await lake.build()).summary).toMatchObject({ rows: 1, rows_added: 0, version: 1 });
  expect(opening).not.toHaveBeenCalled();
  opening.mockRestore();

  lake.configure({ dimensions: { sites: 'sites.csv' }, retention: { silver: '30d' } });
  const upkeep = await maintain(await lake.open());
  expect(upkeep.find(({ name }) => name === 'sites')).toMatchObject({ compacted_files: 2, expired_rows: 0 });
  expect((await status(await lake.open())).tables).toContainEqual(
    expect.objectContaining({ name: 'sites', rows: 2, from: null }),
  );
  expect(await lake.rows('from summary')).toEqual([{ n: 2, total: 3, list: '["a"]', span: '1 day' }]);
});

test('rows that a table cannot hold are refused, each for its own reason', async () => {
  const timed = (time) => ({ sql: `select ${time} as t from bronze_events`, mode: 'range', time: 't' });
  const lake = project({
    tables: {
      twice: { sql: EVENTS, key: 'k' },
      keyless: { sql: EVENTS, mode: 'merge', key: 'v' },
      untimed: timed('null::timestamp'),
      shifted: timed('timestamp + interval 1 year'),
      miscast: { sql: "select cast(_raw->>'k' as integer) as k from bronze_events" },
    },
  });
  await lake.ingest([record('10:00', { k: 'a' }), record('10:01', { k: 'a' })]);
  const { failures } = await lake.build().catch((error) => error);
  expect(Object.fromEntries(failures.map(({ table, message }) => [table, message]))).toEqual({
    twice: expect.stringMatching(/twice\.sql: .*share a key \(k\).*\n.*10:00.*\n.*10:01/),
    keyless: expect.stringContaining('must not be null'),
    untimed: expect.stringContaining('needs a "t"'),
    shifted: expect.stringContaining('is not the time of the rows'),
    miscast: expect.stringMatching(/miscast\.sql: Conversion Error/),
  });
});
