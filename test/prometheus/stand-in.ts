import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';
import { INTERVAL, RULES } from './history.js';

const LOOKBACK = 300;
const CONFIG = `
global:
  external_labels: { prometheus: monitoring/k8s, prometheus_replica: k8s-0 }
alerting:
  alert_relabel_configs: [{ action: labeldrop, regex: prometheus_replica }]`;

/**
 * Answers the queries that find episodes, as Prometheus does; any other query matches nothing.
 * `intercept` may answer a request in its place, with `{ status, body, headers }`.
 */
export async function standIn(series, { prefix = '' } = {}) {
  const named = (name) => series.filter(({ labels }) => labels.__name__ === name);
  const within = (samples, from, to) => samples.filter(([time]) => time > from && time <= to);
  const matrix = (found) => ({
    resultType: 'matrix',
    result: found
      .filter(({ samples }) => samples.length > 0)
      .map(({ labels, samples }) => ({ metric: labels, values: samples.map(([time, value]) => [time, `${value}`]) })),
  });
  const atSteps = (name, times, lookback) =>
    named(name).map(({ labels, samples }) => {
      const near = within(samples, times[0] - lookback, times.at(-1));
      const latest = times.map((time) => [time, within(near, time - lookback, time).at(-1)?.[1] ?? Number.NaN]);
      return { labels, samples: latest.filter(([, value]) => !Number.isNaN(value)) };
    });

  const endpoints = {
    rules: () => ({ groups: [{ interval: INTERVAL, rules: RULES }] }),
    'status/flags': () => ({ 'query.lookback-delta': '5m' }),
    'status/config': () => ({ yaml: CONFIG }),
    query({ query, time }) {
      if (query === RULES[0].query) return matrix(atSteps('queue_length', [Number(time)], LOOKBACK));
      if (query.startsWith('label_replace(') && query.includes('queue_length')) {
        const [{ samples }] = atSteps('queue_length', [Number(time)], LOOKBACK);
        return matrix([{ labels: { service: 'shop', alertpipe_part: 'measured 0' }, samples }]);
      }
      const [, name, seconds] = /^(\w+)\[(\d+)s\]$/.exec(query) ?? [];
      const stored = (samples) => within(samples, time - seconds, time).filter(([, value]) => !Number.isNaN(value));
      return matrix(named(name).map(({ labels, samples }) => ({ labels, samples: stored(samples) })));
    },
    query_range({ query, start, end, step }) {
      const times = Array.from({ length: (end - start) / step + 1 }, (_, index) => Number(start) + index * step);
      if (query.startsWith('count(count_over_time(up[')) return matrix(atSteps('up', times, Number(step)));
      return matrix(atSteps(/^(ALERTS|up$)/.exec(query)?.[0], times, LOOKBACK));
    },
  };

  const stand = { url: '', requests: [], mostAtOnce: 0, intercept: (_request): unknown => undefined };
  let running = 0;
  const server = createServer(async (incoming, response) => {
    stand.mostAtOnce = Math.max(stand.mostAtOnce, ++running);
    const url = new URL(incoming.url, stand.url);
    const form = new URLSearchParams((await incoming.toArray()).join('') || url.search);
    const path = url.pathname.replace(`${prefix}/api/v1/`, '');
    const request = { path, headers: incoming.headers, ...Object.fromEntries(form) };
    stand.requests.push(request);
    const answer = () =>
      endpoints[path]
        ? { body: { status: 'success', data: endpoints[path](request) } }
        : { status: 404, body: '404 page not found' };
    const { status = 200, body = '', headers = {} } = (await stand.intercept(request)) ?? answer();
    running--;
    response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  stand.url = `http://127.0.0.1:${server.address().port}${prefix}`;
  return stand;
}
