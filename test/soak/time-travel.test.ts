import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { maintain, queryRows } from '../../src/index.js';
import { delivery, filesIn, lateFor } from '../safety/support.js';
import { runCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';

const COUNTS =
  'select (select count(*) from bronze_events) as events, (select count(*) from gold_incidents) as incidents';

async function afterTwoRuns() {
  const lake = testLake();
  lake.land(delivery(600));
  await lake.run();
  const between = Date.now();
  lake.land([...delivery(900), ...lateFor(600)]);
  await lake.run();
  return { lake, between, asOf: async (point, sql) => (await queryRows(lake.open(), sql, { asOf: point })).rows };
}

test('history lists the commits, and --as-of reads them by version or time', async () => {
  const { lake, between } = await afterTwoRuns();
  const json = async (...args) => JSON.parse((await runCli([...args, '--lake', lake.folder, '--json'])).stdout);
  const { commits } = await json('history', 'gold_incidents');
  expect(commits).toMatchObject([
    { version: 1, operation: 'MERGE', rows_added: 2, rows_removed: 1 },
    { version: 0, rows_added: 1, rows_removed: 0 },
  ]);
  expect((await json('history', 'bronze_rejects', '--limit', '1')).commits).toMatchObject([{ rows_added: 1 }]);
  expect(await json('query', 'select alert_timestamp from gold_incidents', '--as-of', '0')).toEqual([
    { alert_timestamp: '2025-01-10T10:02:00Z' },
  ]);
  expect(await json('query', COUNTS, '--as-of', new Date(between).toJSON())).toEqual([{ events: 6, incidents: 1 }]);
});

test('a point that the log or the files no longer have is refused, never read in part', async () => {
  const { lake, asOf } = await afterTwoRuns();
  await expect(asOf({ timestamp: 1e12 }, COUNTS)).rejects.toThrow(/no version as old as .* history begins at/);
  await expect(asOf({ version: 2 }, 'from gold_incidents')).rejects.toThrow(/Choose one from 0 to 1/);
  await expect(asOf({ version: 0 }, COUNTS)).rejects.toThrow(/Each table counts its own versions/);

  await maintain(lake.open({ retention: { removed_files: 0 } }));
  await expect(asOf({ version: 0 }, 'from gold_incidents')).rejects.toThrow(/Version 0 of gold_incidents .*vacuum/);

  const folder = join(lake.folder, 'bronze_events');
  rmSync(
    join(
      folder,
      filesIn(folder).find((path) => path.includes('=log')),
    ),
  );
  await expect(lake.rows('select count(*) from bronze_events')).rejects.toThrow(/bronze_events .* is missing/);
});

test('a table that cannot be read fails only the queries that read it', async () => {
  const lake = testLake();
  lake.land(delivery(600));
  await lake.ingest();
  mkdirSync(join(lake.folder, 'severity', '_delta_log'), { recursive: true });
  const protocol = { minReaderVersion: 3, minWriterVersion: 7, readerFeatures: ['deletionVectors'] };
  writeFileSync(join(lake.folder, 'severity', '_delta_log', `${'0'.repeat(20)}.json`), JSON.stringify({ protocol }));
  expect(await lake.column('select count(severity) from bronze_events')).toEqual([1]);
  expect(await lake.column('show tables')).toContain('gold_incidents');
  await expect(lake.rows('from Severity')).rejects.toThrow(/needs deletionVectors/);
});
