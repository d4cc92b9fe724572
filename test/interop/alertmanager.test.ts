import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { filesIn, post, startReceiveCommand } from '../receiver/receiver.js';
import { runCli, startCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';
import { scratchFolder } from '../support/scratch.js';

const TOKEN = 'a-token-for-alertmanager';
const SERVICES = ['billing', 'cart', 'search'];
const HOSTS = ['h1', 'h2'];

const until = (check, interval = 50) => vi.waitUntil(check, { timeout: 120_000, interval });

/** A real Alertmanager on a free loopback port, which notifies `webhook` for each service and repeats every second. */
async function startAlertmanager(webhook) {
  const folder = scratchFolder();
  const config = {
    route: {
      receiver: 'alertpipe',
      group_by: ['service'],
      group_wait: '100ms',
      group_interval: '1s',
      repeat_interval: '1s',
    },
    receivers: [
      {
        name: 'alertpipe',
        webhook_configs: [{ url: webhook, http_config: { authorization: { credentials: TOKEN } } }],
      },
    ],
  };
  writeFileSync(join(folder, 'config.yml'), JSON.stringify(config));
  const flags = [
    '--config.file=config.yml',
    '--storage.path=data',
    '--web.listen-address=127.0.0.1:0',
    '--cluster.listen-address=',
  ];
  const child = spawn('prometheus-alertmanager', flags, { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] });
  await once(child, 'spawn').catch(() => {
    throw new Error('The interop tests need prometheus-alertmanager on the PATH. Debian has a package of that name.');
  });
  const closed = once(child, 'close');
  const stop = async () => {
    child.kill('SIGKILL');
    await closed;
  };
  onTestFinished(stop);
  let log = '';
  child.stderr.on('data', (text) => {
    log += text;
  });
  const address = await until(() => {
    if (child.exitCode !== null) throw new Error(log);
    return /msg="Listening on" address=(127\.0\.0\.1:\d+)/.exec(log)?.[1];
  });
  return {
    stop,
    async send(services, fields = {}) {
      const alerts = services.flatMap((service) =>
        HOSTS.map((instance) => ({
          labels: { alertname: 'cpu_high', severity: 'critical', service, instance },
          ...fields,
        })),
      );
      expect(await post(`http://${address}/api/v2/alerts`, alerts, { 'content-type': 'application/json' })).toEqual({
        status: 200,
      });
    },
    /** Its own count of webhook requests. */
    async requests() {
      const metrics = await (await fetch(`http://${address}/metrics`)).text();
      const count = (name) =>
        Number(
          new RegExp(`^alertmanager_notification_${name}\\{integration="webhook"\\} (\\d+)`, 'm').exec(metrics)[1],
        );
      return {
        failed: count('requests_failed_total'),
        acknowledged: count('requests_total') - count('requests_failed_total'),
      };
    },
  };
}

/** Each whole line in the landing folder. */
function deliveries(lake) {
  return filesIn(lake.path('')).flatMap((text) =>
    text
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line)),
  );
}

test('alerts that fire, repeat and resolve reach Gold once, though the receiver and a run are killed', async () => {
  const lake = testLake();
  const env = { ALERTPIPE_TOKEN: TOKEN };
  const first = await startReceiveCommand(lake.folder, { env });
  const alertmanager = await startAlertmanager(`${first.url}/alertmanager`);
  const eachWasTold = (services, status, times) =>
    until(() => {
      const bodies = deliveries(lake)
        .map(({ body }) => body)
        .filter((body) => body.status === status);
      return services.every(
        (service) => bodies.filter(({ groupLabels }) => groupLabels.service === service).length >= times,
      );
    });

  await alertmanager.send(['billing', 'cart']);
  await eachWasTold(['billing', 'cart'], 'firing', 2);

  // The model never answers, so the run cannot end before it is killed.
  const model = await startModelServer(() => 'hang');
  const run = startCli(['run-all', '--lake', lake.folder, '--model', 'any', '--llm-url', model.url]);
  onTestFinished(() => void run.child.kill('SIGKILL'));
  await until(() => existsSync(join(lake.folder, 'bronze_events/_delta_log', `${'0'.repeat(20)}.json`)), 2);
  run.child.kill('SIGKILL');
  first.child.kill('SIGKILL');
  expect([(await run.done).signal, (await first.done).signal]).toEqual(['SIGKILL', 'SIGKILL']);

  // One service resolves and another begins to fire while nobody listens.
  await alertmanager.send(['billing'], { endsAt: new Date().toISOString() });
  await alertmanager.send(['search']);
  await until(async () => (await alertmanager.requests()).failed > SERVICES.length);
  const second = await startReceiveCommand(lake.folder, { env, port: Number(new URL(first.url).port) });
  await eachWasTold(['search'], 'firing', 2);
  await alertmanager.send(['cart', 'search'], { endsAt: new Date().toISOString() });
  await eachWasTold(SERVICES, 'resolved', 1);
  second.child.kill('SIGTERM');
  expect((await second.done).status).toBe(0);
  const { acknowledged } = await alertmanager.requests();
  await alertmanager.stop();

  // A body can be stored and its answer lost: at most one for each group at the kill, and one not yet counted.
  const delivered = deliveries(lake);
  expect(delivered.length).toBeGreaterThanOrEqual(acknowledged);
  expect(delivered.length).toBeLessThanOrEqual(acknowledged + SERVICES.length);

  expect(await runCli(['run-all', '--lake', lake.folder])).toMatchObject({ status: 0 });
  const sent = delivered.flatMap(({ body, alertpipe_received_at }) =>
    body.alerts.map(({ fingerprint, status }) => `${fingerprint} ${status} ${Date.parse(alertpipe_received_at)}`),
  );
  const stored = await lake.column(
    "select concat_ws(' ', fingerprint, status, epoch_ms(timestamp)) from bronze_events",
  );
  expect(stored.sort()).toEqual(sent.sort());
  expect(await lake.column('select count(*) from bronze_rejects')).toEqual([0]);

  const incidents = await lake.rows(
    'select application_id, host_id, fingerprint, sum(suppressed_count + 1)::int as firings from gold_incidents group by all order by all',
  );
  expect(incidents.map(({ application_id, host_id }) => [application_id, host_id])).toEqual(
    SERVICES.flatMap((service) => HOSTS.map((host) => [service, host])),
  );
  for (const { fingerprint, firings } of incidents) {
    expect(firings).toBe(sent.filter((alert) => alert.startsWith(`${fingerprint} firing`)).length);
  }
  // A resolve that falls just after a window's end has no Silver row of its own.
  const lastStatuses = await lake.rows(
    `select arg_max(s.status, s.window_start) as status, max(b.timestamp) < max(s.window_end) as is_inside
     from silver_alerts s join bronze_events b using (fingerprint) group by fingerprint`,
  );
  expect(lastStatuses.filter(({ status, is_inside }) => is_inside && status !== 'resolved')).toEqual([]);
});
