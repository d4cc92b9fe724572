import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { attributes, otlpMetrics } from '../formats/fixtures.js';
import { testLake } from '../support/lake.js';
import { minuteOf, reading, STAGES, START } from './metrics-support.js';

/** The seconds from `first` to `last`. */
const every = (step, first, last) =>
  Array.from({ length: Math.floor((last - first) / step) + 1 }, (_, index) => first + index * step);

const counter = (application_id, name, seconds, valueAt, labels = {}, fields = {}) =>
  seconds.map((second) =>
    reading(name, 0, valueAt(second), {
      timestamp: new Date(START + second * 1000).toISOString(),
      application_id,
      labels: { metric_kind: 'counter', ...labels },
      ...fields,
    }),
  );
const steady = (service, name, rate, labels = {}) => counter(service, name, [0, 60], (t) => rate * t, labels);

const nanos = (second) => `${START + second * 1000}000000`;
/** Points are `[start, time, fields]`. */
const otlp = (service, name, unit, type, aggregationTemporality, points) => {
  const dataPoints = points.map(([start, time, { labels = {}, ...fields }]) => ({
    startTimeUnixNano: nanos(start),
    timeUnixNano: nanos(time),
    attributes: attributes(labels),
    ...fields,
  }));
  const metric = { name, unit, [type]: { aggregationTemporality, isMonotonic: true, dataPoints } };
  return otlpMetrics([metric], { 'service.name': service, 'host.name': 'h1' });
};
const [DELTA, CUMULATIVE] = [1, 2];
const explicit = (bucketCounts, labels = {}) => ({
  count: bucketCounts.reduce((sum, each) => sum + each),
  explicitBounds: [0.1, 0.5],
  bucketCounts: bucketCounts.map(String),
  labels,
});
const exponential = (scale, offset, bucketCounts) => ({
  count: bucketCounts.reduce((sum, each) => sum + each),
  scale,
  positive: { offset, bucketCounts },
});

const STATUSES = [
  [{ code: '503' }, { code: '404' }],
  [{ status: '5xx' }, { status: '2xx' }],
  [{ status_code: 'STATUS_CODE_ERROR' }, { status_code: 'STATUS_CODE_UNSET' }],
  [{ 'http.status_code': '500' }, { 'http.status_code': '200' }],
  [{ http_response_status_code: '500' }, { http_response_status_code: '200' }],
  [{ grpc_code: 'DeadlineExceeded' }, { grpc_code: 'NotFound' }],
  [{ 'rpc.grpc.status_code': '14' }, { 'rpc.grpc.status_code': '5', 'error.type': 'NOT_FOUND' }],
  [{ 'error.type': 'Timeout' }, {}],
  [{ 'error.type': 'Reset', 'http.response.status_code': '200' }, { 'error.type': '404' }],
];

const OUTAGE = 30 * 60;
const sinceOutage = (second) => Math.max(0, second - OUTAGE);
const shop = (name, valueAt, labels) => counter('shop', name, every(30, 0, OUTAGE + 180), valueAt, labels);

const EVENTS = [
  ...counter('reset', 'jobs_total', every(5, 0, 180), (t) => 2 * (t > 90 ? t - 90 : t + 1000)),
  ...counter('reset', 'jobs_total', [30, 60], (t) => 2 * (t + 1000)),
  ...counter('gap', 'jobs_total', [0, 60, 240, 1200, 1260], (t) => 3 * t),
  ...[0, 1].flatMap((pod) =>
    counter('slow', 'http_requests_total', every(120, 10 + 60 * pod, 440), (t) => t, {}, { host_id: `h${pod}` }),
  ),
  ...counter('rollout', 'http_requests_total', every(10, 0, 90), (t) => 4 * t, { pod: 'old' }),
  ...counter('rollout', 'http_requests_total', every(10, 95, 180), (t) => 4 * (t - 95), { pod: 'new' }),
  ...counter('delta', 'http_requests_delta', every(45, 45, 270), () => 90, { metric_kind: 'delta', code: '200' }),
  ...counter('delta', 'http_requests_delta', [225, 225], () => 30, { metric_kind: 'delta', code: '500' }),
  // Two workers report as one series.
  otlp('workers', 'jobs', '1', 'sum', CUMULATIVE, [
    ...every(20, 0, 120).map((t) => [-9000, t, { asInt: 50_000 + t }]),
    ...every(20, 1, 121).map((t) => [-8000, t, { asInt: 2 * t }]),
  ]),

  ...STATUSES.flatMap(([failed, served], index) => [
    ...steady(`status-${index}`, 'requests_total', 1, failed),
    ...steady(`status-${index}`, 'requests_total', 3, served),
  ]),
  ...steady('twice', 'http_requests_total', 9, { code: '200' }),
  ...steady('twice', 'http_requests_total', 1, { code: '500' }),
  ...steady('twice', 'http_request_duration_seconds_count', 10),
  ...steady('twice', 'grpc_server_handled_total', 10, { grpc_code: 'OK' }),
  ...steady('twice', 'istio_requests_total', 20, { response_code: '200', reporter: 'destination' }),
  ...steady('caller', 'http.client.request.duration_count', 50, { 'http.response.status_code': '500' }),
  ...steady('caller', 'istio_requests_total', 50, { response_code: '500', reporter: 'source' }),
  ...steady('caller', 'promhttp_metric_handler_requests_total', 1, { code: '200' }),
  ...steady('own', 'http_requests_total', 1, { code: '500' }),
  reading('error_rate', 0.5, 100, { application_id: 'own' }),
  ...steady('node', 'node_cpu_seconds_total', 1.5, { mode: 'idle' }),
  ...steady('node', 'node_cpu_seconds_total', 0.5, { mode: 'user' }),

  ...Object.entries({ 0.1: 60, 0.5: 90, 1: 98, '+Inf': 100 }).flatMap(([le, rate]) => [
    ...steady('classic', 'http_request_duration_seconds_bucket', rate, { le }),
    ...steady('classic', 'batch_rows_bucket', rate, { le }),
  ]),
  otlp('explicit', 'http.server.request.duration', 's', 'histogram', CUMULATIVE, [
    [-9000, 0, explicit([500, 0, 7])],
    [-9000, 60, explicit([500, 60, 7])],
    [70, 120, explicit([10, 0, 0])],
  ]),
  otlp('explicit-delta', 'queue.wait', 's', 'histogram', DELTA, [[0, 60, explicit([0, 10, 0])]]),
  // The scale falls from 5 to 4 as 6 requests of 1,024 ms join those of 64 ms, and later to 0.
  otlp('exponential', 'http.server.duration', 'ms', 'exponentialHistogram', CUMULATIVE, [
    [-9000, 0, exponential(5, 191, [900])],
    [-9000, 60, exponential(4, 95, [994, ...Array(63).fill(0), 6])],
    [-9000, 120, exponential(0, 5, [999, 0, 0, 0, 6])],
    [-9000, 180, exponential(0, 5, [999, 0, 0, 0, 8])],
  ]),

  ...shop('http_requests_total', (t) => 10 * t - 4 * sinceOutage(t), { code: '200' }),
  ...shop('http_requests_total', (t) => 4 * sinceOutage(t), { code: '500' }),
  ...shop('http_request_duration_seconds_bucket', (t) => 10 * (t - sinceOutage(t)), { le: '0.1' }),
  ...['2', '+Inf'].flatMap((le) => shop('http_request_duration_seconds_bucket', (t) => 10 * t, { le })),
  { ...reading(undefined, 33), event_type: 'alert', application_id: 'shop', alert_type: 'Errors' },
];

let [lake, minutes] = [undefined, []];
beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'alertpipe-test-'));
  lake = testLake({}, folder);
  lake.land(EVENTS);
  await lake.stages(STAGES);
  minutes = await lake.rows('select * from gold_metrics_1min order by window_start, labels');
  return () => rmSync(folder, { recursive: true, force: true });
}, 120_000);

/** Values by minute. */
const series = (service, name) =>
  Object.fromEntries(
    minutes
      .filter((row) => row.application_id === service && row.metric_name === name)
      .map((row) => [minuteOf(row.window_start), Number(row.avg_value.toPrecision(6))]),
  );
const percentiles = (service, name, minute = 0) =>
  [50, 95, 99].map((each) => series(service, name.replace('#', each))[minute]);

test('a rate survives a reset, a duplicate and a short gap', () => {
  expect(series('reset', 'jobs_total:rate')).toEqual({ 0: 2, 1: 2, 2: 2 });
  expect(series('gap', 'jobs_total:rate')).toEqual({ 0: 3, 3: 3, 20: 3 });
  expect(series('workers', 'jobs_total:rate')).toMatchObject({ 1: 3, 2: 3 });
});

test('traffic neither dips between slow scrapes nor doubles in a rollout', () => {
  expect(series('slow', 'request_rate')).toEqual({ 2: 1, 3: 2, 4: 2, 5: 2, 6: 2, 7: 2 });
  expect(series('rollout', 'request_rate')).toEqual({ 0: 4, 1: 4, 2: 4 });
});

test('deltas are spread over the time that their exports cover', () => {
  expect(series('delta', 'request_rate')).toEqual({ 0: 1.5, 1: 2, 2: 2, 3: 2.66667, 4: 2 });
  expect(series('delta', 'error_rate')).toEqual({ 0: 0, 1: 0, 2: 0, 3: 0.25, 4: 0 });
});

test.each(STATUSES.map((pair, index) => [...pair, index]))('%o is a failure, and %o is none', (_, __, index) => {
  expect(series(`status-${index}`, 'error_rate')).toEqual({ 0: 0.25 });
});

test('a request counts once, and only where it was served', () => {
  expect([series('twice', 'request_rate'), series('twice', 'error_rate')]).toEqual([{ 0: 20 }, { 0: 0.05 }]);
  expect([series('caller', 'request_rate'), series('caller', 'error_rate')]).toEqual([{}, {}]);
});

test("a workload's own gauge stands, and a machine's processor time gives its load", () => {
  expect([series('own', 'error_rate'), series('own', 'request_rate')]).toEqual([{ 0: 100 }, { 0: 1 }]);
  expect(series('node', 'cpu_percent')).toEqual({ 0: 25 });
});

test('classic buckets give percentiles, and no series of their own', () => {
  expect(percentiles('classic', 'latency_p#_ms')).toEqual([83.3333, 812.5, 1000]);
  expect(percentiles('classic', 'batch_rows:p#')).toEqual([0.0833333, 0.8125, 1]);
  expect(series('classic', 'request_rate')).toEqual({ 0: 100 });
  expect(minutes.filter((row) => row.application_id === 'classic')).toHaveLength(7);
});

test("OTLP's buckets give percentiles, through a restart and a change of scale", () => {
  expect(series('explicit', 'latency_p50_ms')).toEqual({ 0: 300, 1: 50 });
  expect(series('explicit', 'error_rate')).toEqual({ 0: 0, 1: 0 });
  expect(percentiles('explicit-delta', 'queue.wait:p#_ms')).toEqual([300, 480, 496]);
  const [median, , highest] = percentiles('exponential', 'latency_p#_ms');
  expect(median).toBeCloseTo(64 / 2 ** (1 / 8) + (64 - 64 / 2 ** (1 / 8)) * (50 / 94), 2);
  expect(highest).toBeCloseTo(1024 - (1024 - 1024 / 2 ** (1 / 8)) / 6, 1);
  expect(series('exponential', 'latency_p50_ms')).toEqual({ 0: median, 2: 768 });
});

test('an outage that only counters show reaches anomalies, suspects and the context', async () => {
  expect(await lake.column("select metric_name from gold_anomalies where application_id = 'shop'")).toEqual(
    expect.arrayContaining(['error_rate', 'latency_p95_ms']),
  );
  expect(await lake.column('select evidence from gold_suspects')).toEqual([
    expect.stringContaining('error_rate is at 0.40, against 0.00 before'),
  ]);
  const [text] = await lake.column('select incident_context_text from gold_incidents');
  expect(text).toContain('Error rate max: 0.40');
  expect(text).toContain('latency_p95_ms: 95.00 to 1905.00');
  expect(text).toMatch(/http_requests_total:rate: 10.00 to 10.00 [^\n]*$/);
  expect(text).not.toContain('bucket');
});

test('the order of arrival changes no digit', async () => {
  const other = testLake();
  // A late slice changes the minutes after it.
  const isLate = (event, index) => index % 7 === 0 || Math.floor(minuteOf(event.timestamp)) === 1;
  const isLast = (event) => minuteOf(event.timestamp) === 25;
  for (const part of [
    EVENTS.filter((event, index) => !isLate(event, index) && !isLast(event)).toReversed(),
    EVENTS.filter((event, index) => isLate(event, index) && !isLast(event)),
    EVENTS.filter(isLast),
  ]) {
    other.land(part);
    await other.stages(STAGES);
  }
  for (const table of ['gold_counters_1min', 'gold_metrics_1min', 'gold_incidents'])
    expect(await other.table(table)).toEqual(await lake.table(table));
});
