import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';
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

test('a large resource is whole in its first record, and its short attributes are in all', () => {
  const resource = { 'process.command_line': 'x'.repeat(5000), 'service.name': 'cart' };
  const { mapped } = read(otlpLogs([point({}), point({})], resource));
  expect(mapped.map((each) => JSON.parse(each.resource))).toEqual([resource, { 'service.name': 'cart' }]);
});

test('_raw keeps the resource, masked, and a record stored or erased without it is still recognised', async () => {
  const logs = (...words) => words.map((word) => point({ body: { stringValue: word } }));
  const lake = testLake();
  // With no resource, `_raw` is as release 250721d wrote it.
  lake.land([otlpLogs(logs('kept', 'erased'), {})], 'logs.jsonl');
  await lake.ingest();
  const erased = await runCli(['erase', '--lake', lake.folder, '--where', "message = 'erased'"]);
  expect(erased.stdout).toContain('1 event');

  const resource = { 'service.name': 'cart', 'service.version': '2', 'db.password': 'hunter2' };
  lake.land([otlpLogs(logs('new', 'kept', 'erased'), resource)], 'logs.jsonl');
  await lake.ingest();
  rmSync(`${lake.folder}/_alertpipe`, { recursive: true });
  await lake.ingest();
  const rows = await lake.rows('select message, version, _raw from bronze_events order by message');
  expect(rows.map(({ message, version, _raw }) => [message, version, JSON.parse(_raw).alertpipe_resource])).toEqual([
    ['kept', null, undefined],
    ['new', '2', { ...resource, 'db.password': expect.stringMatching(/^\[masked/) }],
  ]);
});
