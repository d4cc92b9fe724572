import { once } from 'node:events';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { END, EPISODES, episodesIn, historyLines, iso, minute, T0 } from '../prometheus/history.js';
import { puller } from '../prometheus/pull.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';
import {
  backfill,
  eventually,
  hasPrograms,
  startAlertmanager,
  startPrometheus,
  startVictoriaMetrics,
} from './prometheus-server.js';

const WHOLE = { since: iso(T0), until: iso(END) };

async function expectHistory(url) {
  const [whole, split] = [puller(url), puller(url)];
  expect((await whole.pull(WHOLE)).error).toBeUndefined();
  // These servers have no rules, so a lone sample is taken to last for the default interval of a minute.
  const expected = EPISODES.map(([name, start, end]) => [
    name,
    start,
    name === 'OneEvaluation' ? iso(minute(51)) : end,
  ]);
  expect(episodesIn(whole.records)).toEqual(expected);
  await split.pull({ since: iso(minute(400)), until: iso(minute(590)) });
  await split.pull(WHOLE);
  expect(split.rows()).toEqual(whole.rows());
}

describe.runIf(hasPrograms('prometheus', 'promtool', 'prometheus-alertmanager'))('Prometheus', () => {
  test('gives the episodes of backfilled history, within a low limit on samples', async () => {
    const folder = scratchFolder();
    await backfill(folder, historyLines(1));
    const server = await startPrometheus(folder, { flags: ['--query.max-samples=900'] });
    onTestFinished(server.stop);
    await expectHistory(server.url);
    expect((await puller(`${server.url}/prometheus`).pull(WHOLE)).error).toContain('not the root of a Prometheus API');

    const ingest = async (...flags) => {
      const args = ['ingest', '--prometheus', server.url, '--since', WHOLE.since, '--until', WHOLE.until, '--json'];
      return JSON.parse((await runCli([...args, ...flags], { cwd: folder })).stdout).ingest;
    };
    const { events } = await ingest('--dry-run');
    expect(existsSync(join(folder, 'lake'))).toBe(false);
    expect(await ingest()).toMatchObject({ events, rejected: 0, prometheus: { episodes: EPISODES.length } });
    rmSync(join(folder, 'lake/bronze_events/_sources'), { recursive: true });
    expect(await ingest('--recover')).toMatchObject({ events: 0, repeated: events });
  });

  test('a live alert is one episode through a restart, and the same one that came by webhook', async () => {
    const folder = scratchFolder();
    const webhooks = [];
    let length = 1500;
    const shop = createServer(async (request, response) => {
      const body = (await request.toArray()).join('');
      if (body) webhooks.push({ alertpipe_received_at: new Date().toISOString(), body: JSON.parse(body) });
      response.end(`queue_length ${length}\n`);
    }).listen(0, '127.0.0.1');
    await once(shop, 'listening');
    onTestFinished(() => void shop.close().closeAllConnections());
    const address = `127.0.0.1:${(shop.address() as AddressInfo).port}`;
    const alertmanager = await startAlertmanager(folder, {
      route: { receiver: 'shop', group_wait: '0s', group_interval: '1s' },
      receivers: [{ name: 'shop', webhook_configs: [{ url: `http://${address}/alerts` }] }],
    });
    onTestFinished(alertmanager.stop);
    const summary = [
      '{{ $labels.job }}: {{ $value }} {{ $value | humanize }} {{ $value | humanize1024 }} {{ humanizeDuration $value }}',
      '{{ $value | humanizePercentage }} {{ printf "%.2f" $value }} {{- $externalLabels.prometheus | toUpper }}',
    ].join(' ');
    const server = await startPrometheus(folder, {
      config: {
        global: {
          scrape_interval: '1s',
          evaluation_interval: '1s',
          external_labels: { prometheus: 'k8s', replica: 'a' },
        },
        scrape_configs: [{ job_name: 'shop', static_configs: [{ targets: [address] }] }],
        alerting: {
          alertmanagers: [{ static_configs: [{ targets: [`127.0.0.1:${alertmanager.port}`] }] }],
          alert_relabel_configs: [{ action: 'labeldrop', regex: 'replica' }],
        },
      },
      groups: [
        { name: 'shop', rules: [{ alert: 'Backlog', expr: 'queue_length > 5', for: '3s', annotations: { summary } }] },
      ],
    });
    onTestFinished(server.stop);
    const lake = ['--lake', join(folder, 'lake')];
    const run = async (command, ...args) => {
      const result = await runCli([command, ...lake, '--prometheus', server.url, '--prometheus-delay', '1s', ...args]);
      expect(result).toMatchObject({ status: 0 });
    };
    const ask = async (query) =>
      (await (await fetch(`${server.url}/api/v1/query?${new URLSearchParams({ query })}`)).json()).data.result[0];

    const [sent] = (await eventually('the webhook', async () => webhooks[0])).body.alerts;
    await run('ingest', '--since', '10m');
    await server.stop();
    await server.start();
    const restartedAt = Date.now() / 1000;
    await eventually('scraping', () => ask(`timestamp(up) > ${restartedAt}`));
    await eventually('the second firing', () => ask(`timestamp(ALERTS{alertstate="firing"}) > ${restartedAt}`));
    length = 0;
    await eventually('the resolve', () => ask('absent_over_time(ALERTS[5s])'));
    writeFileSync(join(folder, 'webhook.jsonl'), `${JSON.stringify(webhooks[0])}\n`);
    await run('run-all', '--since', '10m', join(folder, 'webhook.jsonl'));

    const query = async (sql) => JSON.parse((await runCli(['query', sql, '--json', ...lake])).stdout);
    expect(await query('select fingerprint, ended_by, deliveries from silver_episodes')).toEqual([
      { fingerprint: sent.fingerprint, ended_by: 'resolve', deliveries: 3 },
    ]);
    expect(await query("select distinct message from bronze_events where event_type = 'alert'")).toEqual([
      { message: sent.annotations.summary },
    ]);
  });
});

test.runIf(hasPrograms('victoria-metrics'))('VictoriaMetrics gives the same episodes', async () => {
  const server = await startVictoriaMetrics(scratchFolder());
  onTestFinished(server.stop);
  const lines = historyLines(1000);
  await fetch(`${server.url}/api/v1/import/prometheus`, { method: 'POST', body: lines.join('\n') });
  await eventually('the import', async () => {
    await fetch(`${server.url}/internal/force_flush`);
    const exported = await fetch(`${server.url}/api/v1/export?match[]={__name__=~".%2B"}`);
    const series = (await exported.text()).trim().split('\n');
    return series.flatMap((line) => JSON.parse(line).values).length === lines.length;
  });
  await expectHistory(server.url);
});
