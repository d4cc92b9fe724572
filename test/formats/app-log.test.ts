import { expect, test } from 'vitest';
import { at } from '../support/lake.js';
import { formatOf, read, stored } from './read.js';

const time = at('10:00');

test.each([
  ['pino', { level: 50, time: Date.parse(time), name: 'api', hostname: 'h1', msg: 'boom' }],
  [
    'ECS',
    { '@timestamp': time, 'log.level': 'error', message: 'boom', service: { name: 'api' }, host: { name: 'h1' } },
  ],
  ['zap', { level: 'error', ts: Date.parse(time) / 1000, msg: 'boom', app: 'api', host: 'h1' }],
  ['Monolog', { datetime: time, level: 400, level_name: 'ERROR', message: 'boom', service: 'api', host: 'h1' }],
  ['.NET', { Timestamp: time, 'Log Level': ' Error ', Message: 'boom', ServiceName: 'api', HostName: 'h1' }],
  ['Fluent Bit', { time, severity: 'ERROR', log: 'boom\n', kubernetes: { pod_name: 'h1', labels: { app: 'api' } } }],
])('%s', (_, record) => {
  expect(read(record).events).toMatchObject([
    { timestamp: stored('10:00'), application_id: 'api', host_id: 'h1', log_level: 'ERROR', message: 'boom' },
  ]);
});

const request = {
  timestamp: time,
  level: 'ERROR',
  serviceName: 'api',
  message: 'failed',
  error: { code: 'E_DB', message: 'no connection' },
  http: { method: 'GET', path: '/pay?id=1', statusCode: 503 },
  trace: { traceId: 't1', spanId: 's2', parentSpanId: 's1' },
  kubernetes: { podName: 'p1', nodeName: 'n1' },
};

test('a span id and a latency give a span as well', () => {
  const shared = { trace_id: 't1', span_id: 's2', endpoint: '/pay', method: 'GET', status_code: 503, pod_id: 'p1' };
  expect(read({ ...request, http: { ...request.http, latencyMs: 12.5 } }).events).toMatchObject([
    { event_type: 'log', ...shared, error_code: 'E_DB', message: 'failed: no connection' },
    { event_type: 'span', ...shared, parent_span_id: 's1', node_id: 'n1', latency_ms: 12.5 },
  ]);
  expect(read(request).events).toHaveLength(1);
  expect(read({ ...request, trace: {}, latency_ms: 3 }).events).toHaveLength(1);
});

test.each([
  [{ event: { duration: 250_000_000 } }, 0],
  [{ latency: '0.25s' }, 0],
  [{ responseTime: 250 }, 0],
  [{ duration: 250 }, 1],
])('%j is 250 ms', (fields, warningCount) => {
  const { events, warnings } = read({ ...request, ...fields });
  expect([events[1].latency_ms, warnings.length]).toEqual([250, warningCount]);
});

test.each([
  { timestamp: time, value: 3 },
  { timestamp: time, message: 'hello' },
  { level: 'info', message: 'no time' },
  { timestamp: time, service: 'api', severity: 'P1', message: 'an alert' },
  { timestamp: time, service: 'api', severity: 'critical', message: 'busy', alert_name: 'cpu' },
  { event_type: 'lgo', timestamp: time, application_id: 'api', log_level: 'INFO', message: 'misspelt' },
])('%j is not taken for a log', (record) => expect(formatOf(record)).toBeUndefined());
