import { expect, test } from 'vitest';
import { toPrometheus } from '../../src/cli/output/prometheus.js';
import { backtest, explain, funnel, status } from '../../src/index.js';
import { ALL_TIME } from '../../src/support/ranges.js';
import { runCli } from '../support/cli.js';
import { at, configWith, firing, resolve, testLake } from '../support/lake.js';

test('heartbeats are stored and shown, and are no outage', { timeout: 120_000 }, async () => {
  const lake = testLake();
  const watchdog = { alert_type: 'Watchdog', severity: 'critical', cluster: 'eu' };
  lake.land([
    firing('10:00', { ...watchdog, alert_id: 'beat' }),
    firing('10:01', { alert_type: 'Canary', severity: 'critical' }),
    firing('10:02', watchdog),
    firing('10:03', { ...watchdog, cluster: 'us' }),
    firing('10:04'),
    resolve('10:05', watchdog),
  ]);
  await lake.run();
  const incidents = () => lake.rows('select alert_type, prior_alert_count from gold_incidents order by 1');
  expect(await incidents()).toEqual([
    { alert_type: 'Canary', prior_alert_count: 0 },
    { alert_type: 'cpu_high', prior_alert_count: 1 },
  ]);
  expect(await funnel(lake.open())).toMatchObject({ events: 6, firings: 2, heartbeats: 3 });
  expect((await explain(lake.open(), 'beat')).events).toMatchObject([{ outcome: 'heartbeat', incident_id: null }]);

  const found = await status(lake.open());
  expect(found.heartbeats.map(({ last_heard, ...rest }) => [Date.parse(last_heard), rest])).toEqual([
    [Date.parse(at('10:02')), { name: 'Watchdog', cluster: 'eu', environment: null, firings: 2 }],
    [Date.parse(at('10:03')), { name: 'Watchdog', cluster: 'us', environment: null, firings: 1 }],
  ]);
  expect(toPrometheus(found)).toContain(
    `heartbeat="Watchdog",source_cluster="eu"} ${Date.parse(at('10:02')) / 1000}\n`,
  );
  expect((await runCli(['status', '--lake', lake.folder])).stdout).toMatch(/Watchdog +us .*2026-03-02 10:03/);

  const more = { heartbeats: ['Canary'] };
  const tried = await backtest(lake.open(), configWith(lake.folder, more), { times: ALL_TIME });
  expect([tried.current.hidden_critical, tried.proposed.hidden_critical]).toEqual([0, 1]);

  await lake.run(more);
  expect(await incidents()).toEqual([{ alert_type: 'cpu_high', prior_alert_count: 0 }]);
  expect(await lake.column('select alert_count from gold_incident_groups')).toEqual([1]);
  expect(await lake.column('select distinct alert_type from silver_episodes')).toEqual(['cpu_high']);
  expect(await lake.column("select sum(alert_count) from gold_entity_snapshots where entity_name = 'api'")).toEqual([
    1,
  ]);
  expect(await funnel(lake.open(more))).toMatchObject({ firings: 1, heartbeats: 4 });
});
