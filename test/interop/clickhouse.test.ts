import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { Lake } from '../../src/lake/lake.js';
import { exportToClickHouse } from '../../src/operations/export/index.js';
import { maintain } from '../../src/operations/maintain.js';
import { runAll } from '../../src/pipeline/run.js';
import { queryRows } from '../../src/queries/query.js';
import type { Table } from '../../src/tables/table.js';
import { runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import { PASSWORD, startClickHouse } from './clickhouse-servers.js';

const env = { ALERTPIPE_CLICKHOUSE_PASSWORD: PASSWORD };
const alert = (timestamp: string) =>
  `${JSON.stringify({ event_type: 'alert', timestamp, application_id: "sh'op\\\t✓", alert_type: 'cpu_high', current_value: 0.1 + 0.2 })}\n`;

describe.each(['debian', 'chdb'] as const)('%s', (kind) => {
  let server: Awaited<ReturnType<typeof startClickHouse>>;
  let databases = 0;
  beforeAll(async () => {
    server = await startClickHouse(kind);
  });
  afterAll(() => server?.stop());
  beforeEach(() => void Object.assign(server, { before: async () => {} }));

  function setUp() {
    const [folder, database] = [join(scratchFolder(), 'lake'), `db${++databases}`];
    const url = `${server.url}/${database}`;
    const lake = new Lake({ ...defaultConfig(), lake: folder, clickhouse: { url } }, { env });
    let files = 0;
    mkdirSync(lake.landing, { recursive: true });
    const land = (...times: string[]) =>
      writeFileSync(join(lake.landing, `${++files}.jsonl`), times.map(alert).join(''));
    const select = async (query: string) =>
      (await server.sql(`${query} format JSONEachRow`)).split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));

    async function expectEqual(name: string): Promise<number> {
      const { fields = [] } = (await (await lake.deltaTable(name)).snapshot()) ?? {};
      const spelled = fields.map(({ name, type }) =>
        type === 'timestamp' ? `strftime("${name}"::timestamp, '%Y-%m-%d %H:%M:%S.%f') as "${name}"` : `"${name}"`,
      );
      const texts = (rows: object[]) =>
        rows
          .map((row) =>
            Object.entries(row).map(([key, value]) => [
              key,
              value === null ? null : String(typeof value === 'boolean' ? +value : value),
            ]),
          )
          .map((row) => JSON.stringify(row))
          .sort();
      const { rows } = await queryRows(lake, `select ${spelled} from ${name}`);
      expect(texts(await select(`select * from ${database}.${name}`)), name).toEqual(texts(rows));
      return rows.length;
    }
    /** Exports, compares every table, and gives the rows sent to Gold. */
    async function exportAndCompare() {
      const { tables } = await exportToClickHouse(lake);
      for (const { name } of tables) await expectEqual(name);
      return tables.find(({ name }) => name === 'gold_incidents')?.rows_sent;
    }
    return { lake, folder, database, url, land, select, expectEqual, exportAndCompare };
  }

  test('follows reruns, late data, expiry, and tables that were dropped or emptied', async () => {
    const { lake, database, land, expectEqual, exportAndCompare } = setUp();
    land('2020-01-01T10:02:00.000001Z', '2020-02-01T10:02:00.123456Z', new Date().toISOString());
    await runAll(lake, { paths: [lake.landing, 'lake/landing/sample.jsonl'] });
    expect(await exportAndCompare()).toBeGreaterThan(3);
    expect((await exportToClickHouse(lake)).tables.filter(({ rows_sent }) => rows_sent > 0)).toEqual([]);

    land('2020-02-01T10:01:00.999999Z');
    await runAll(lake);
    expect(await exportAndCompare()).toBe(1);

    await server.sql(`drop table ${database}.gold_incidents`);
    await server.sql(`truncate table ${database}.platinum_incidents`);
    const all = await exportAndCompare();
    expect(all).toBeGreaterThan(3);

    const age = Date.now() - Date.parse('2020-01-15');
    Object.assign(lake.config.retention, { bronze: age, silver: age, gold: age, platinum: age });
    await maintain(lake, { dryRun: false });
    expect(await exportAndCompare()).toBeLessThan(2);
    expect(await expectEqual('gold_incidents')).toBe(Number(all) - 1);
  });

  test('sends batches of 100,000 exact rows, and takes an added column', async () => {
    const { lake, url, database, select, expectEqual } = setUp();
    const columns = { at: 'timestamp', big: 'long', ratio: 'double', day: 'date', flag: 'boolean' } as const;
    async function append(definition: Table, query: string): Promise<Lake> {
      const own = Object.defineProperty(new Lake(lake.config, { env }), 'definitions', { value: [definition] });
      await own.writing('pipeline', async ({ engine }) => {
        const table = own.table(definition);
        await table.commit(await table.snapshot(), {
          operation: 'WRITE',
          add: await table.write(await engine(), query),
        });
      });
      await exportToClickHouse(own, { url });
      return own;
    }
    const wide: Table = { name: 'wide', layer: 'gold', description: '', time: 'at', columns };
    const values = "i as big, i / 7 as ratio, date '1969-12-31' as day, i % 2 = 0 as flag";
    const days = `select timestamptz '2020-01-01' + to_days(nullif(i, 0)::integer) as "at", ${values} from range(105) t(i)`;
    await append(wide, days);
    await append({ ...wide, columns: { ...columns, note: 'string' } }, `select *, 'x' as note from (${days}) limit 1`);
    expect(await expectEqual('wide')).toBe(106);

    let inserts = 0;
    server.before = async (statement) => statement.endsWith('RowBinary') && inserts++;
    const timeless: Table = { ...wide, name: 'timeless', time: '', columns: { big: 'long' } };
    await append(timeless, 'select 9007199254740993 + i as big from range(100001) t(i)');
    expect(inserts).toBe(2);
    await append(timeless, 'select null as big');
    expect(
      await select(`select toString(count()) as n, toString(min(big)) as least from ${database}.timeless`),
    ).toEqual([{ n: '100002', least: '9007199254740993' }]);
  });

  // The rest need a real server process.
  if (kind !== 'debian') return;

  test('a kill at any write is made good by the next export', async () => {
    const { lake, folder, url, database, land, select, expectEqual } = setUp();
    const tables = ['gold_incidents'];
    const steps = [/RowBinary/, /^rename/, /RowBinary/, /replace partition/, /^drop table/, /^insert.* select/];
    for (const [index, step] of steps.entries()) {
      land(`2020-01-01T10:04:0${9 - index}Z`, `2020-01-02T10:04:0${9 - index}Z`);
      await runAll(lake);
      const { child, done } = startCli(['export', '--url', url, '--table', `${tables}`, '--lake', folder], { env });
      server.before = async (statement) => step.test(statement) && child.kill('SIGKILL');
      expect((await done).signal).toBe('SIGKILL');
      server.before = async () => {};
      if (index === 0) continue;
      await exportToClickHouse(lake, { url, tables });
      expect(await expectEqual('gold_incidents')).toBe(2);
    }
    expect(await select(`select name from system.tables where database = '${database}'`)).toHaveLength(2);
  });

  test('watching exports each batch, and a stalled server holds nothing up', async () => {
    const { folder, url, land, expectEqual } = setUp();
    let resume = () => {};
    const stalled = new Promise<void>((resolve) => {
      resume = resolve;
    });
    server.before = () => stalled;
    const watching = startCli(['run-all', '--watch', '--clickhouse-url', url, '--lake', folder], { env });
    onTestFinished(() => void watching.child.kill('SIGKILL'));
    const patience = { timeout: 90_000, interval: 500 };
    for (const batch of [1, 2]) {
      land(`2020-01-0${batch}T10:00:00Z`);
      await vi.waitFor(() => expect(watching.output.stderr).toContain(`batch ${batch}:`), patience);
    }
    resume();
    await vi.waitFor(async () => expect(await expectEqual('platinum_incidents')).toBe(2), patience);
    watching.child.kill('SIGTERM');
    expect((await watching.done).status).toBe(0);
    expect(await expectEqual('gold_incidents')).toBe(2);
  });

  test("names a wrong password's variable, and leaves someone else's table alone", async () => {
    const { lake, folder, url, database, land } = setUp();
    const wrong = { ALERTPIPE_CLICKHOUSE_PASSWORD: 'hunter2' };
    const { status, stderr } = await runCli(['export', '--to', 'clickhouse', '--url', url, '--lake', folder], {
      env: wrong,
    });
    expect([status, stderr.includes('hunter2')]).toEqual([1, false]);
    expect(stderr).toContain('ALERTPIPE_CLICKHOUSE_PASSWORD');

    land('2020-01-01T10:00:00Z');
    await runAll(lake);
    await server.sql(`create database ${database}`);
    await server.sql(`create table ${database}.gold_incidents (a UInt8) engine = Memory`);
    await expect(exportToClickHouse(lake, { url, tables: ['gold_incidents'] })).rejects.toThrow('no export made');
  });
});
