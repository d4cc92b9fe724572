import { expect, test } from 'vitest';
import { otlpLogs, otlpMetrics, otlpSpans, point } from './fixtures.js';
import { read } from './read.js';

const span = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), startTimeUnixNano: point({}).timeUnixNano };
const batches = (resource) => [
  otlpLogs([point({})], resource),
  otlpSpans([span], resource),
  otlpMetrics([{ name: 'depth', gauge: { dataPoints: [point({ asInt: '1' })] } }], resource),
];

test('service.version is the version of every signal, and changes nothing else', () => {
  const without = batches({ 'service.name': 'cart' }).map((batch) => read(batch).event);
  const versioned = batches({ 'service.name': 'cart', 'service.version': '1.10' }).map((batch) => read(batch).event);
  expect(versioned).toEqual(without.map((event) => ({ ...event, version: '1.10' })));
});
