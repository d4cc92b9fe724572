import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stringify } from 'yaml';
import { freePort } from './processes.js';
import { SERVICES } from './shop.js';

/** @typedef {import('./processes.js').Processes} Processes */

const CLI = fileURLToPath(new URL('../bin/alertpipe.js', import.meta.url));

/**
 * Starts `alertpipe receive` on the lake in the output folder, and gives its URL.
 * @param {Processes} processes
 */
export async function startReceiver(processes) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const command = [process.execPath, CLI, 'receive', '--lake', 'lake', '--host', '127.0.0.1', '--port', `${port}`];
  await processes.start('receive', command, { ready: `${url}/healthz` });
  return url;
}

/**
 * Starts Alertmanager and Prometheus, and gives the URL of the latter.
 * @param {Processes} processes
 * @param {{ receiver: string, ports: Record<string, number>, interval: number }} options
 */
export async function startMonitoring(processes, { receiver, ports, interval }) {
  const [alertmanager, prometheus] = [`127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  const intervals = (/** @type {number} */ count) => `${count * interval}ms`;
  const configs = {
    'alertmanager.yml': {
      route: { receiver: 'alertpipe', group_by: ['alertname'], group_wait: intervals(1), group_interval: intervals(2) },
      receivers: [{ name: 'alertpipe', webhook_configs: [{ url: `${receiver}/alertmanager` }] }],
    },
    'prometheus.yml': {
      global: { scrape_interval: intervals(1), evaluation_interval: intervals(1), external_labels: { replica: 'lab' } },
      rule_files: ['rules.yml'],
      alerting: { alertmanagers: [{ static_configs: [{ targets: [alertmanager] }] }] },
      scrape_configs: SERVICES.map((service) => ({
        job_name: service,
        static_configs: [
          { targets: [`127.0.0.1:${ports[service]}`], labels: { service, namespace: 'shop', pod: `${service}-0` } },
        ],
      })),
    },
    'rules.yml': { groups: [{ name: 'shop', rules: rules(intervals(6), intervals(3)) }] },
  };
  for (const [name, config] of Object.entries(configs)) writeFileSync(join(processes.folder, name), stringify(config));

  const [amFlags, promFlags] = [
    ['--config.file=alertmanager.yml', '--storage.path=alertmanager', '--cluster.listen-address='],
    ['--config.file=prometheus.yml', '--storage.tsdb.path=prometheus'],
  ];
  const amCommand = ['prometheus-alertmanager', ...amFlags, `--web.listen-address=${alertmanager}`];
  await processes.start('alertmanager', amCommand, { ready: `http://${alertmanager}/-/ready` });
  const promCommand = ['prometheus', ...promFlags, `--web.listen-address=${prometheus}`];
  await processes.start('prometheus', promCommand, { ready: `http://${prometheus}/-/ready` });
  return `http://${prometheus}`;
}

/**
 * @param {string} window Of each rate.
 * @param {string} wait Before an alert fires.
 */
function rules(window, wait) {
  const rate = (/** @type {string} */ series, by = '') =>
    `sum by (${by}namespace, job, service) (rate(${series}[${window}]))`;
  /** @type {(alert: string, severity: string, expr: string, summary: string) => object} */
  const rule = (alert, severity, expr, summary) => ({
    alert,
    expr,
    for: wait,
    labels: { severity },
    annotations: { summary },
  });
  const errorRatio = `${rate('http_requests_total{code=~"5.."}')} / ${rate('http_requests_total')}`;
  const p95 = `histogram_quantile(0.95, ${rate('http_request_duration_seconds_bucket', 'le, ')})`;
  return [
    rule('Watchdog', 'none', 'vector(1)', 'Always firing, to show that alerts get through'),
    rule('InstanceDown', 'critical', 'up == 0', '{{ $labels.service }} cannot be scraped'),
    rule('HighErrorRatio', 'critical', `${errorRatio} > 0.05`, 'Requests to {{ $labels.service }} fail'),
    rule('HighLatency', 'warning', `${p95} > 0.5`, 'Requests to {{ $labels.service }} are slow'),
  ];
}
