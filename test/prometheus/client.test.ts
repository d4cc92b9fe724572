import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { accessOf } from '../../src/sources/prometheus/access.js';
import { ruleFor, rulesIn } from '../../src/sources/prometheus/alerts/rules.js';
import { expandTemplate } from '../../src/sources/prometheus/alerts/templates.js';
import { PrometheusClient } from '../../src/sources/prometheus/client.js';
import { selfSigned } from '../http/certificate.js';
import { scratchFolder } from '../support/scratch.js';
import { END, history, T0 } from './history.js';
import { standIn } from './stand-in.js';

const RANGE = [T0 * 1000, END * 1000] as const;
const failure = (status, error) => ({ status, body: { status: 'error', error } });

function clientOf(url, settings = {}, env = {}, warn = (_message) => {}) {
  const config = { ...defaultConfig().prometheus, url, ...settings };
  return new PrometheusClient(accessOf(config, env), config, { warn });
}

test('splits a range at 11,000 points, and keeps to its concurrency', async () => {
  const server = await standIn([]);
  server.intercept = () => sleep(10);
  await clientOf(server.url, { concurrency: 2 }).range('down', RANGE, 1000);
  const asked = server.requests.map(({ start, end }) => [start - T0, end - T0]).sort((a, b) => a[0] - b[0]);
  expect(asked.flat()).toEqual([0, 10_999, 11_000, 21_999, 22_000, 32_999, 33_000, 43_199]);
  expect(server.mostAtOnce).toBeLessThanOrEqual(2);
});

test('halves a range of too many samples, waits out a 429, and refuses too many series', async () => {
  const server = await standIn(history({ hasMarkers: false }));
  const whole = await clientOf(server.url).samples('up', RANGE);
  server.intercept = ({ query }) => {
    if (server.requests.length === 2) return { status: 429, headers: { 'retry-after': '0' } };
    if (Number(/\d+/.exec(query)) > 10_000) return failure(422, 'query processing would load too many samples');
  };
  expect(await clientOf(server.url).samples('up', RANGE)).toEqual(whole);
  await expect(clientOf(server.url, { max_series: 1 }).samples('ALERTS', RANGE)).rejects.toThrow('max_series');
});

test('shows a warning about the query, and keeps the result', async () => {
  const [server, warnings] = [await standIn([]), []];
  const data = { resultType: 'scalar', result: [1.5, '+Inf'] };
  server.intercept = () => ({ body: { status: 'success', data, warnings: ['PromQL warning: no le label'] } });
  const result = await clientOf(server.url, {}, {}, (message) => warnings.push(message)).instant('1/0', 0);
  expect(result).toEqual([{ labels: {}, samples: [[1500, Infinity]] }]);
  expect(warnings).toEqual([expect.stringContaining('no le label')]);
});

test('logs in under a path prefix, and no error shows the secret', async () => {
  const server = await standIn([], { prefix: '/prometheus' });
  const file = join(scratchFolder(), 'secret');
  writeFileSync(file, 'hunter2-secret\n');
  server.intercept = ({ headers }) => failure(401, `bad login ${headers.authorization} hunter2-secret`);
  const basic = `Basic ${btoa('ann:hunter2-secret')}`;
  for (const [settings, env, authorization] of [
    [{ token_file: file }, {}, 'Bearer hunter2-secret'],
    [{}, { ALERTPIPE_PROMETHEUS_TOKEN: 'hunter2-secret' }, 'Bearer hunter2-secret'],
    [{ username: 'ann', password_file: file }, {}, basic],
    [{ url: server.url.replace('//', '//ann:hunter2-secret@') }, {}, basic],
  ]) {
    const client = clientOf(`${server.url}/graph?g0.expr=up`, { headers: { 'X-Scope-OrgID': 'a' }, ...settings }, env);
    const { message } = await client.instant('up', 0).catch((error) => error);
    expect(server.requests.at(-1)).toMatchObject({ path: 'query', headers: { authorization, 'x-scope-orgid': 'a' } });
    expect(message).toContain('ALERTPIPE_PROMETHEUS_TOKEN');
    expect(message + client.access.name).not.toMatch(/hunter2|YW5u/);
  }
});

test('trusts a private authority only when it is named', async () => {
  const identity = selfSigned('prometheus.test');
  const reply = JSON.stringify({ status: 'success', data: { resultType: 'vector', result: [] } });
  const server = createServer(identity, (_, response) => response.end(reply)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const [url, ca_file] = [`https://127.0.0.1:${server.address().port}`, join(scratchFolder(), 'ca.pem')];
  writeFileSync(ca_file, identity.cert);
  await expect(clientOf(url).instant('up', 0)).rejects.toThrow('--prometheus-ca');
  expect(await clientOf(url, { ca_file }).instant('up', 0)).toEqual([]);
});

test.each([
  [{ status: 404 }, 'path prefix'],
  [{ body: '<html>Grafana</html>' }, 'not the root of a Prometheus API'],
  [{ status: 401, body: 'no org id' }, 'X-Scope-OrgID'],
  [{ status: 400, body: 'Client sent an HTTP request to an HTTPS server.' }, 'Use https://'],
])('names the fix for the reply %j', async (reply, fix) => {
  const server = await standIn([]);
  server.intercept = () => reply;
  await expect(clientOf(server.url).instant('up', 0)).rejects.toThrow(fix);
});

test.each([
  ['{{ $labels.instance | stripPort }} {{ .Labels.absent }}|{{ index $labels "instance" }}', 1, 'db-1 |db-1:9100'],
  ['{{ $value | humanizePercentage }} {{ humanize $value }}', 0.051234, '5.123% 51.23m'],
  ['{{ $value | humanize1024 }} {{ $value | humanizeDuration }}', 93_784, '91.59ki 1d 2h 3m 4s'],
  ['{{ printf "%.2f%%" $value }} {{ $value | printf "%.2g" }}', 0.125, '0.12% 0.12'],
  ['a {{- $value -}} b', 0.00001, 'a1e-05b'],
  ['{{ $value }} of {{ $labels.instance | shout }}', undefined, '[unknown] of [unknown]'],
  ['a{{ if gt $value 1.0 }} high{{ else }} low{{ end }}.', 2, 'a[unknown].'],
])('expands %s', (template, value, expected) => {
  const label = (name) => (name === 'instance' ? 'db-1:9100' : '');
  expect(expandTemplate(template, { label, externalLabels: {}, value })).toBe(expected);
});

test('tells rules of one name apart by their labels, or chooses none', () => {
  const rule = (query, severity) => ({ name: 'Disk', query, labels: { severity } });
  const rules = rulesIn({ groups: [{ rules: [rule('a', 'page'), rule('b', 'ticket'), rule('c', 'ticket')] }] });
  expect(ruleFor(rules, { alertname: 'Disk', severity: 'page' })?.expr).toBe('a');
  expect(ruleFor(rules, { alertname: 'Disk', severity: 'ticket' })).toBeUndefined();
});
