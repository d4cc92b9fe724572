import { expect, test } from 'vitest';
import { whyUnknown } from '../../src/sources/formats/unknown.js';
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

const entry = { timestamp: time, service: 'api', message: 'busy' };

test.each([
  { ...entry, name: 'HighCPU', status: 'firing', severity: 'critical', fingerprint: 'f1' },
  { ...entry, name: 'HighCPU', status: 'resolved', severity: 'info', fingerprint: 'f1' },
  { time, host: 'db', severity: 'Warning', status: 'RESOLVED', message: 'Load is high', event_id: '42' },
  { time, host: 'db', severity: 'Average', status: 'OK', message: 'Load is high' },
  { ...entry, state: 'alerting', ruleName: 'cpu' },
  { ...entry, level: 'OK', previousLevel: 'CRITICAL' },
  { ...entry, level: 'critical', status: 'resolved', monitor: 'cpu' },
  { ...entry, notification_type: 'RECOVERY', service_state: 'OK' },
  { ...entry, alert: { status: 'open', severity: 'high' } },
  { alerts: [{ title: 'cpu', state: 'firing' }] },
  { event_type: 'problem.opened', severity: 'major', status: 'open' },
])('%j is refused as an alert', (record) => {
  expect(formatOf(record)).toBeUndefined();
  expect(whyUnknown(record)).toMatch(/looks like an alert.*ingest\.mappings/);
});

test.each([
  { severity: 'ERROR', status: 500 },
  { severity: 'WARNING', status: 'ok' },
  { severity: 'CRITICAL', status: 'failed' },
  { severity: 'INFO', status: 'resolved' },
  { severity: 'ERROR', status: 'open', priority: 'high' },
  { level: 'info', status: 'resolved', severity: 'high' },
  { level: 'warn', status: 'active', threshold: 5 },
  { level: 'error', fingerprint: 'abc', event_id: '1' },
  { level: 'info', caller: 'notify.go:1', alertname: 'cpu' },
  { status: 'active' },
])('%j stays a log', (fields) => expect(formatOf({ ...entry, ...fields })?.name).toBe('app-log'));

test('a log that lacks a time is told so', () => {
  expect(whyUnknown({ level: 'info', message: 'hello' })).toMatch(/has no time/);
});

test.each([
  [{ '@mt': 'Order {Id} taken', '@t': time }, 'INFO', 0],
  [{ short_message: 'late', level: 3 }, 'ERROR', 0],
  [{ short_message: 'late', level: 0 }, 'FATAL', 0],
  [{ level: 3 }, 'ERROR', 1],
  [{ level: 0 }, undefined, 1],
  [{ levelno: 30 }, 'WARN', 0],
  [{ level: 40, funcName: 'pay' }, 'ERROR', 0],
  [{ level: 40, pid: 1, category: 'db', channel: 'web' }, 'WARN', 0],
  [{ level: 40 }, undefined, 1],
  [{ level: 400, channel: 'app' }, 'ERROR', 0],
  [{ LogLevel: 4, Category: 'Shop' }, 'ERROR', 0],
  [{ severity_number: 17 }, 'ERROR', 0],
  [{ level: 'E' }, 'ERROR', 0],
  [{ level: 'wrn' }, 'WARN', 0],
  [{ level: 'ERROR+2' }, 'ERROR', 0],
  [{ service: 'api', status: 'error' }, 'ERROR', 0],
  [{ level: 'loud' }, undefined, 1],
  [{ level: 'n/a' }, undefined, 1],
  [{ level: true }, undefined, 1],
  [{ level: null }, undefined, 0],
])('the level of %j is %s', (fields, level, warningCount) => {
  const { event, warnings } = read({ time, message: 'hello', ...fields });
  expect([event.event_type, event.log_level, warnings.length]).toEqual(['log', level, warningCount]);
});

const traceback = (last) => `Traceback (most recent call last):\n  File "a.py", line 1\n    pay()\n${last}`;

test.each([
  [{ stack_trace: 'java.net.ConnectException: refused\n\tat c.s.Cart.pay(Cart.java:42)' }, 'ConnectException'],
  [{ exc_info: traceback('requests.exceptions.ReadTimeout: slow') }, 'ReadTimeout'],
  [{ exception: traceback("KeyError: 'id'").split('\n') }, 'KeyError'],
  [{ err: { stack: 'TypeError: no\n    at pay (a.js:1:1)' } }, 'TypeError'],
  [{ '@x': 'System.TimeoutException: slow\r\n   at Shop.Pay()' }, 'TimeoutException'],
  [{ exception: { exception_class: 'java.io.IOException' } }, 'IOException'],
  [{ error_code: 'E_DB', stack: 'TypeError: no' }, 'E_DB'],
  [{ stacktrace: 'main.pay\n\t/app/main.go:12' }, undefined],
])('the error code of %j is %s', (fields, code) => {
  expect(read({ ...entry, level: 'error', ...fields }).event.error_code).toBe(code);
});

test.each([
  ['', undefined],
  [null, undefined],
  [{ order: 4 }, '{"order":4}'],
])('a log whose message is %j is kept', (msg, message) => {
  const { event } = read({ time, level: 'error', msg });
  expect([event.log_level, event.message]).toEqual(['ERROR', message]);
});
