import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { freePort } from './processes.js';

/** Each calls the next, and the last calls Redis. */
export const SERVICES = ['frontend', 'orders', 'payments'];
export const GOOD_VERSION = '1.0.0';
const REQUESTS_A_SECOND = 3;

const here = fileURLToPath(new URL('.', import.meta.url));
const venv = join(here, '../.peers/lab');

/** Puts the services' Python packages into .peers/, unless they are there. */
export function install() {
  const [requirements, receipt] = [join(here, 'requirements.txt'), join(venv, 'installed.txt')];
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(receipt) && readFileSync(receipt, 'utf8') === wanted) return;
  execFileSync('python3', ['-m', 'venv', venv]);
  execFileSync(join(venv, 'bin/pip'), ['install', '--quiet', '--disable-pip-version-check', '-r', requirements]);
  writeFileSync(receipt, wanted);
}

/** @typedef {Awaited<ReturnType<typeof startShop>>} Shop */

/**
 * @param {import('./processes.js').Processes} processes
 * @param {string} otlpEndpoint
 * @param {number} interval Milliseconds between exports of metrics.
 */
export async function startShop(processes, otlpEndpoint, interval) {
  /** @type {Record<string, number>} */
  const ports = {};
  for (const name of [...SERVICES, 'redis']) ports[name] = await freePort();
  const urlOf = (/** @type {string} */ name) => `http://127.0.0.1:${ports[name]}`;

  const startRedis = () =>
    processes.start('redis', ['redis-server', '--bind', '127.0.0.1', '--port', `${ports.redis}`, '--save', '']);

  /** @param {string} name */
  function startService(name, version = GOOD_VERSION) {
    const callee = SERVICES[SERVICES.indexOf(name) + 1];
    const command = [join(venv, 'bin/opentelemetry-instrument'), join(venv, 'bin/python'), join(here, 'service.py')];
    const env = {
      PORT: `${ports[name]}`,
      REDIS_PORT: `${ports.redis}`,
      CALLEE: callee ? urlOf(callee) : '',
      VERSION: version,
      OTEL_SERVICE_NAME: name,
      OTEL_RESOURCE_ATTRIBUTES: `service.version=${version},k8s.namespace.name=shop,k8s.pod.name=${name}-0`,
      OTEL_EXPORTER_OTLP_ENDPOINT: otlpEndpoint,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/protobuf',
      OTEL_LOGS_EXPORTER: 'otlp',
      OTEL_METRIC_EXPORT_INTERVAL: `${interval}`,
      OTEL_BSP_SCHEDULE_DELAY: '1000',
      OTEL_BLRP_SCHEDULE_DELAY: '1000',
      OTEL_PYTHON_LOGGING_AUTO_INSTRUMENTATION_ENABLED: 'true',
      OTEL_PYTHON_FLASK_EXCLUDED_URLS: 'metrics,delay',
    };
    return processes.start(name, command, { env, ready: `${urlOf(name)}/metrics` });
  }

  await Promise.all([startRedis(), ...SERVICES.map((name) => startService(name))]);
  const customer = () =>
    fetch(`${urlOf('frontend')}/checkout`)
      .then((reply) => reply.text())
      .catch(() => {});
  setInterval(customer, 1000 / REQUESTS_A_SECOND).unref();
  return { ports, urlOf, startRedis, startService };
}
