import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dryRun, maintain, STAGES, status } from '../../src/index.js';
import { HOUR, MINUTE } from '../../src/support/duration.js';
import { ALL_TIME } from '../../src/support/ranges.js';
import { after, bytesIn, checkpointEvery, contents, delivery, lateFor, sharedLake, tamper } from '../safety/support.js';
import { runCli } from '../support/cli.js';
import { firing, testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';

const EVENTS = [...delivery(600), ...delivery(750)];

const standard = sharedLake(EVENTS);

async function built(settings = {}, events = EVENTS) {
  const lake = testLake(settings);
  lake.land(events);
  await lake.run();
  return lake;
}

test('changed settings show in status, and give the rows of a lake that always had them', async () => {
  const settings = { dedup: { fingerprint_fields: ['alert_type', 'severity'] }, correlate: { lookback: 4 * MINUTE } };
  const lake = standard();
  expect((await status(lake.open(settings))).waiting.tables).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ table: 'silver_alerts', changed_settings: ['fingerprint_fields'] }),
      expect.objectContaining({ table: 'gold_incidents', changed_settings: ['lookback'] }),
    ]),
  );
  await lake.run(settings);
  expect(lake.messages).toContainEqual(
    expect.stringMatching(/gold_incidents was built with other settings \(lookback/),
  );
  expect(await contents(lake)).toEqual(await contents(await built(settings)));
});

test('correlate goes by the window that Silver was built with, whatever its own settings say', async () => {
  const lake = testLake();
  lake.land([after(50, firing)]);
  await lake.stages(['ingest', 'dedup'], { dedup: { window: HOUR } });
  await lake.stages(['correlate']);
  expect(await lake.column('select alert_timestamp from gold_incidents')).toEqual(['2025-01-10T00:50:00Z']);
});

test('a full refresh repairs deleted, changed and doubled rows, and pays for no answer twice', async () => {
  const server = await startModelServer();
  const lake = await built({ analyze: { model: 'm', url: server.url } });
  const [expected, asked] = [await contents(lake), server.requests.length];
  expect(asked).toBeGreaterThan(0);
  await tamper(lake, 'silver_alerts', 'select * from t order by window_start limit 1');
  await tamper(lake, 'silver_alerts', 'select * replace (9 as suppressed_count) from t', { append: true });
  await tamper(lake, 'gold_incidents', 'from t', { append: true });
  await tamper(lake, 'platinum_incidents', "select * replace ('edited' as summary) from t");
  await lake.run({}, { recompute: ALL_TIME });
  expect(await contents(lake)).toEqual(expected);
  expect(server.requests).toHaveLength(asked);
});

test('--from and --to recompute that range alone', async () => {
  const lake = standard();
  await tamper(lake, 'gold_incidents', 'select * replace (9 as prior_alert_count) from t', { unnoticed: true });
  const range = ['--from', '2025-01-10T12:00Z', '--to', '2025-01-10T13:00Z'];
  await runCli(['correlate', '--lake', lake.folder, ...range]);
  expect(await lake.column('select prior_alert_count from gold_incidents order by alert_timestamp')).toEqual([9, 0]);
});

test('a dry run says what its stages would do, and writes and asks nothing', async () => {
  const [lake, server] = [standard(), await startModelServer()];
  lake.land(delivery(900));
  const before = bytesIn(lake.folder);
  const opened = lake.open({ analyze: { model: 'm', url: server.url } });
  expect(await dryRun(opened, STAGES, { recompute: ALL_TIME })).toMatchObject({
    ingest: { events: 6, rejected: 1 },
    recompute: expect.arrayContaining([expect.objectContaining({ table: 'gold_incidents' })]),
    model_requests: 2,
  });
  const { recompute } = await dryRun(opened, ['dedup'], { recompute: ALL_TIME });
  expect(recompute.map(({ table }) => table).sort()).toEqual([
    'silver_alerts',
    'silver_episode_parts',
    'silver_episodes',
  ]);
  expect(bytesIn(lake.folder)).toEqual(before);
  expect(server.requests).toEqual([]);

  rmSync(lake.folder, { recursive: true });
  const elsewhere = testLake().land(EVENTS);
  expect((await dryRun(lake.open(), STAGES, { paths: [elsewhere] })).ingest.events).toBe(12);
  expect(bytesIn(lake.folder)).toEqual([]);
});

test('a stage that lags behind a cleaned log and vacuumed files catches up', async () => {
  const lake = standard();
  await checkpointEvery(lake, 2);
  const later = [lateFor(600), delivery(900), delivery(1000)];
  for (const events of later) {
    lake.land(events);
    await lake.ingest();
  }
  const [bronze] = await maintain(lake.open({ retention: { removed_files: 0, log: 0 } }));
  expect(Math.min(bronze.vacuumed_files, bronze.log_files_removed - 2)).toBeGreaterThan(0);
  expect(bytesIn(join(lake.folder, 'bronze_events')).join()).not.toContain('00000000000000000002.json');
  await lake.run();
  const [caughtUp, expected] = [await contents(lake), await contents(await built({}, [EVENTS, ...later].flat()))];
  expect(caughtUp.platinum_incidents).toEqual(expected.platinum_incidents);
  expect(caughtUp.silver_alerts).toEqual(expected.silver_alerts);
});
