import { expect, test } from 'vitest';
import { attributes, nanos, otlpLogs, otlpMetrics, otlpSpans, point } from './fixtures.js';
import { read, stored } from './read.js';

const readings = (...metrics) =>
  read(otlpMetrics(metrics)).events.map((event) => [event.metric_name, event.metric_value, event.labels?.metric_kind]);
const gauge = (name, ...dataPoints) => ({ name, gauge: { dataPoints } });

test('a log record', () => {
  const record = {
    timeUnixNano: '0',
    observedTimeUnixNano: nanos('10:00'),
    severityNumber: 17,
    severityText: 'Information',
    body: { kvlistValue: { values: attributes({ tries: { arrayValue: { values: [{ boolValue: false }] } } }) } },
    attributes: attributes({ 'exception.type': 'Timeout' }),
    traceId: 'AB'.repeat(16),
    spanId: '',
  };
  const resource = { 'service.name': 'cart', 'k8s.pod.name': 'p1', 'deployment.environment.name': 'prod' };
  expect(read(otlpLogs([record], resource)).event).toEqual({
    event_type: 'log',
    timestamp: stored('10:00'),
    application_id: 'cart',
    host_id: 'p1',
    pod_id: 'p1',
    environment: 'prod',
    log_level: 'ERROR',
    message: '{"tries":[false]}',
    error_code: 'Timeout',
    trace_id: 'ab'.repeat(16),
  });
});

test('a level comes from its number, and else from its text', () => {
  const numbers = [1, 8, 9, '16', 20, 21, 'SEVERITY_NUMBER_ERROR2', 0];
  const records = numbers.map((severityNumber) => point({ severityNumber, severityText: 'warning' }));
  expect(
    read(otlpLogs(records))
      .events.map((event) => event.log_level)
      .join(' '),
  ).toBe('TRACE DEBUG INFO WARN ERROR FATAL ERROR WARN');
});

test('a span', () => {
  const span = {
    traceId: 'a'.repeat(32),
    spanId: 'b'.repeat(16),
    parentSpanId: '0'.repeat(16),
    name: 'GET',
    kind: 2,
    startTimeUnixNano: nanos('10:00'),
    endTimeUnixNano: String(BigInt(nanos('10:00')) + 1_500_001n),
    attributes: attributes({
      'http.method': 'GET',
      'http.target': '/cart?id=1',
      'http.status_code': { intValue: '503' },
    }),
    events: [{ name: 'exception', attributes: attributes({ 'exception.type': 'Busy' }) }],
    status: { code: 2 },
  };
  const others = [
    { ...span, kind: ' span_kind_client', status: { code: 'STATUS_CODE_OK' } },
    { ...span, status: {} },
  ];
  const { events } = read(otlpSpans([span, ...others], { 'k8s.node.name': 'n1', 'cloud.availability_zone': 'z1' }));
  expect(events[0]).toMatchObject({
    node_id: 'n1',
    labels: { zone: 'z1' },
    endpoint: '/cart',
    method: 'GET',
    status_code: 503,
    latency_ms: 1.500001,
    error_code: 'Busy',
  });
  expect(events.map((event) => [event.span_kind, event.status, event.parent_span_id])).toEqual([
    ['server', 'error', undefined],
    ['client', 'ok', undefined],
    ['server', undefined, undefined],
  ]);
});

test('counters and distributions are told from gauges', () => {
  const sum = (name, more) => ({ name, sum: { dataPoints: [point({ asInt: '7' })], ...more } });
  const dataPoints = [point({ count: '2', sum: 9 })];
  expect(
    readings(
      gauge('g', point({ asInt: 0 })),
      sum('level', { aggregationTemporality: 2 }),
      sum('c', { aggregationTemporality: 2, isMonotonic: true }),
      sum('c_total', { aggregationTemporality: 2, isMonotonic: true }),
      sum('d', { aggregationTemporality: 1, isMonotonic: true }),
      { name: 'h', histogram: { aggregationTemporality: 2, dataPoints } },
      { name: 'e', exponentialHistogram: { aggregationTemporality: 1, dataPoints: [point({})] } },
      { name: 's', summary: { dataPoints: [point({ count: '1', quantileValues: [{ quantile: 0.99, value: 4 }] })] } },
    ),
  ).toEqual([
    ['g', 0, undefined],
    ['level', 7, undefined],
    ['c_total', 7, 'counter'],
    ['c_total', 7, 'counter'],
    ['d_delta', 7, 'delta'],
    ['h_count', 2, 'counter'],
    ['h_sum', 9, 'counter'],
    ['e_count', 0, 'delta'],
    ['s_count', 1, 'counter'],
    ['s_p99', 4, undefined],
  ]);
});

test.each([{ asDouble: 'NaN' }, { asDouble: '+Inf' }, { asDouble: '-Infinity' }, { asDouble: 0, flags: 1 }, {}])(
  'the point %j is a log, not a reading',
  (fields) => {
    expect(read(otlpMetrics([gauge('g', point(fields, { disk: 'a' }))])).events).toMatchObject([
      {
        event_type: 'log',
        log_level: 'INFO',
        labels: { disk: 'a' },
        message: expect.stringContaining('g has no reading'),
      },
    ]);
  },
);

test('only host utilisation also gives a percentage', () => {
  const share = (state, asDouble, cpu = '0') => point({ asDouble }, { state, cpu });
  const all = readings(
    gauge(
      'system.cpu.utilization',
      share('idle', 0.1),
      share('user', 0.9),
      share('idle', 0.5, '1'),
      share('user', 0.5, '1'),
    ),
    gauge('system.memory.utilization', share('used', 0.65), share('free', 0.35)),
    gauge('system.memory.utilization', share('used', 65)),
    gauge('process.cpu.utilization', point({ asDouble: 5 })),
  );
  expect(all.filter(([name]) => name.endsWith('_percent'))).toEqual([
    ['cpu_percent', 70, undefined],
    ['memory_percent', 65, undefined],
  ]);
  expect(all).toHaveLength(10);
});

test('a broken part costs only itself, and an empty batch gives nothing', () => {
  const { events, mapped } = read(
    otlpMetrics([7, { name: 'x' }, gauge('g', point({ asInt: 'many' }), point({ asInt: 1 }))]),
  );
  expect(events).toMatchObject([
    expect.stringContaining('list of objects'),
    expect.stringContaining('dataPoints'),
    expect.stringContaining('metric_value'),
    { metric_value: 1 },
  ]);
  expect(mapped.flatMap((each) => read(each.toRecord?.() ?? each.part).events)).toEqual(events);
  expect(read({ resourceSpans: [{ instrumentationLibrarySpans: [{}] }] }).event).toContain('scopeSpans');
  expect(read({ resourceLogs: [{ scopeLogs: [{}] }] }).events).toEqual([]);
});
