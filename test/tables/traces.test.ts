import { expect, test } from 'vitest';
import { STAGES } from '../../src/pipeline/stages.js';
import { testLake } from '../support/lake.js';
import { span, valuesOf } from './traces-support.js';

const client = (latency_ms, fields) => ({ span_kind: 'client', latency_ms, ...fields });
const server = (latency_ms, fields) => ({ span_kind: 'server', latency_ms, ...fields });

test('a span is stored once, and finds a parent that comes in a later run', async () => {
  const lake = testLake();
  const spans = () =>
    valuesOf(
      lake,
      'select trace_id, span_id, source_service, target_service, parent_kind from silver_spans order by 1, 2',
    );
  const edges = () =>
    valuesOf(lake, "select source_service, request_count from gold_service_flow_edges where target_service = 'db'");
  lake.land([span('11:00:01', 'db', 'late/b<a'), span('11:00:01', 'db', 'late/b<a')]);
  await lake.stages(STAGES);
  expect(await spans()).toEqual([['late', 'b', null, 'db', null]]);
  expect(await edges()).toEqual([[null, 1]]);

  lake.land([
    span('10:59:59', 'api', 'late/a', { span_kind: 'SPAN_KIND_CLIENT' }),
    span('11:00:02', 'db', 'late/b<a'),
    span('10:00', 'api', 'long/a'),
    span('10:10', 'cache', 'long/b<a'),
    span('10:10:00.000001', 'cache', 'long/c<a'),
    span('10:00', 'api', 'other/b<a'),
  ]);
  await lake.stages(STAGES);
  expect(await spans()).toEqual([
    ['late', 'a', null, 'api', null],
    ['late', 'b', 'api', 'db', 'client'],
    ['long', 'a', null, 'api', null],
    ['long', 'b', 'api', 'cache', null],
    ['long', 'c', null, 'cache', null],
    ['other', 'b', null, 'api', null],
  ]);
  expect(await edges()).toEqual([['api', 1]]);
});

test('edges count each request once, with its errors, latency and place on the critical path', async () => {
  const lake = testLake();
  lake.land([
    span('10:00:00', 'web', 't/root', server(1000)),
    span('10:00:00.01', 'web', 't/inner<root', { span_kind: 'internal', latency_ms: 980 }),
    // First one call alone, then two side by side.
    span('10:00:00.02', 'web', 't/c1<inner', client(80, { status: 'error' })),
    span('10:00:00.03', 'auth', 't/s1<c1', server(60)),
    span('10:00:00.1', 'web', 't/c2<inner', client(300, { status_code: 503 })),
    span('10:00:00.11', 'fast', 't/s2<c2', server(280, { status_code: 503 })),
    span('10:00:00.12', 'fast', 't/q<s2', client(100, { labels: { 'db.system': 'redis' } })),
    span('10:00:00.1', 'web', 't/c3<inner', client(800)),
    span('10:00:00.11', 'slow', 't/s3<c3', server(780, { status_code: 404 })),
    span('10:00:00.12', 'slow', 't/x<s3', client(700)),
    span('10:00:00.95', 'web', 't/p<inner', { span_kind: 'producer', latency_ms: 1 }),
    span('10:00:05', 'mail', 't/m<p', { span_kind: 'consumer', latency_ms: 40 }),
    ...Array.from({ length: 100 }, (_, index) => span('12:30', 'busy', `t${index}/a`, { latency_ms: index + 1 })),
  ]);
  await lake.stages(STAGES);
  expect(
    await valuesOf(
      lake,
      `select source_service, target_service, request_count, error_count, avg_latency, critical_path_count
      from gold_service_flow_edges order by target_service`,
    ),
  ).toEqual([
    ['slow', '(external)', 1, 0, 700, 1],
    ['web', 'auth', 1, 1, 60, 1],
    [null, 'busy', 100, 0, 50.5, 100],
    ['web', 'fast', 1, 1, 280, 0],
    ['web', 'mail', 1, 0, 40, 0],
    ['fast', 'redis', 1, 0, 100, 0],
    ['web', 'slow', 1, 0, 780, 1],
    [null, 'web', 1, 0, 1000, 1],
  ]);
  expect(
    await valuesOf(
      lake,
      "select p50_latency, p95_latency, p99_latency from gold_service_flow_edges where target_service = 'busy'",
    ),
  ).toEqual([[50, 95, 99]]);
});
