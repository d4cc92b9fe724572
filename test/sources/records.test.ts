import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MAX_RECORD_BYTES } from '../../src/sources/readers/reader.js';
import { at, firing, jsonl, log, metric, testLake } from '../support/lake.js';

const good = JSON.stringify(metric('10:00'));

test('a bad record is rejected with its line and reason, and stops nothing', async () => {
  const bad = [
    ['{"event_type":"metric",', /ends before|broken JSON/],
    [`${good} junk`, /junk after/],
    [good + good, /junk after/],
    [good.replace(/}$/, ',}'), /broken JSON/],
    [good.replace('50', 'NaN'), /metric_value must be a finite number/],
    [good.replace('50', '1e999'), /metric_value must be a finite number/],
    ['[1]', /expected a JSON object/],
    ['null', /expected a JSON object/],
    ['\x1e"x"', /broken JSON/],
    [{ timestamp: at('10:00') }, /missing field event_type/],
    [metric('10:00', { event_type: 'gauge' }), /event_type must be one of/],
    [metric('10:00', { application_id: ' ' }), /missing field application_id/],
    [metric('10:00', { metric_value: null }), /missing field metric_value/],
    [metric('10:00', { metric_value: 'high' }), /metric_value must be a finite number/],
    [metric('10:00', { metric_value: '1,234' }), /metric_value .* is ambiguous.*--decimal/],
    [metric('10:00', { metric_value: true }), /metric_value must be a number, not true/],
    [metric('10:00', { host_id: { name: 'h' } }), /host_id must be text, not an object/],
    [metric('10:00', { labels: ['a'] }), /labels must be an object/],
    [firing('10:00', { status: 'maybe' }), /status must be firing/],
    ...[
      '2026-02-30T10:00:00Z',
      '2026-03-02T25:00:00Z',
      '0001-01-01T00:00:00Z',
      '9999-01-01T00:00:00Z',
      'infinity',
      'epoch',
      5,
    ].map((timestamp) => [metric('10:00', { timestamp }), /^timestamp .* is not/]),
    [metric('10:00', { timestamp: '03/04/2026 10:00' }), /ambiguous.*--date-order/],
    [`{"a":${'['.repeat(100_000)}}`, /nested deeper than the limit/],
    [log('10:00', { message: 'x'.repeat(MAX_RECORD_BYTES + 200_000) }), /longer than the limit of 16 MiB/],
  ];
  const lake = testLake();
  const file = lake.land([good, '', ...bad.flatMap(([record]) => [record, good])]);
  expect(await lake.ingest()).toMatchObject({ events: bad.length + 1, rejected: bad.length });
  expect(await lake.rows('select _source_file, line, reason from bronze_rejects order by line')).toEqual(
    bad.map(([, reason], index) => ({
      _source_file: file,
      line: 3 + 2 * index,
      reason: expect.stringMatching(reason),
    })),
  );
  expect(await lake.column('select distinct _raw from bronze_events')).toEqual([good]);
});

test('a file gives the same rows however it was saved', async () => {
  const records = [
    firing('10:00', { message: 'café – 5 €', severity: 'HIGH' }),
    metric('10:01'),
    firing('10:02', { message: 'é', severity: 'LOW' }),
  ];
  const text = jsonl(records);
  const utf16 = Buffer.from(text, 'utf16le');
  const variants = [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.replaceAll('\n', '\r'),
    `\n${text.replaceAll('\n', ' \n\n')}`,
    text.trimEnd(),
    gzipSync(text),
    Buffer.concat(records.map((record) => gzipSync(jsonl([record])))),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
    Buffer.from(utf16).swap16(),
    gzipSync(utf16),
    Buffer.from(text.replace('–', '\x96').replace('€', '\x80'), 'latin1'),
    text
      .replaceAll('"host_id"', '" Host ID"')
      .replaceAll('"HIGH"', '" error "')
      .replaceAll('"alert"', '"Alert"')
      .replace(':50', ':"50,0"'),
  ];
  const rowsOf = async (content) => {
    const lake = testLake();
    lake.land(content);
    await lake.ingest();
    return lake.table('bronze_events');
  };
  const clean = await rowsOf(text);
  expect(clean).toHaveLength(3);
  for (const variant of variants) expect(await rowsOf(variant)).toEqual(clean);
});

test('digits that a double would change are kept', async () => {
  const lake = testLake();
  lake.land([
    '{"event_type":"deployment","timestamp":1772445600123456789,"application_id":12345678901234567890,"version":1.10}',
  ]);
  await lake.ingest();
  expect(await lake.rows('select timestamp, application_id, version from bronze_events')).toEqual([
    { timestamp: at('10:00:00.123456'), application_id: '12345678901234567890', version: '1.10' },
  ]);
});

test('an alert with an unknown severity is kept, with a warning', async () => {
  const lake = testLake();
  lake.land([firing('10:00', { severity: 'Warning' }), firing('10:01', { severity: 'purple' })]);
  await lake.ingest();
  expect(await lake.column('select severity from bronze_events order by timestamp')).toEqual(['MEDIUM', null]);
  expect(lake.messages).toEqual([expect.stringMatching(/:2: severity "purple"/)]);
});

test('lines that skip parsing give the same rows as lines that do not', async () => {
  const text = fc.oneof(
    fc.constantFrom('a', '', ' a', 'a ', 'é', 'a\u00a0', 'a"b\\', 'a/b', '\ud800', '😀', '\0', 7, -1, 1.5, null),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const number = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer(),
    fc.constantFrom('5', '', null),
  );
  const timestamp = fc
    .tuple(
      fc.constantFrom('2024-02-29', '2026-02-29', '2026-04-31', '2026-12-31', '2100-02-29', '1970-01-01'),
      fc.constantFrom('T10:00:00', ' 23:59:59.9999999', 'T00:00:00.5', 'T24:00:00', 'T23:59:60'),
      fc.constantFrom('Z', 'Z', '', '+02:00', '-09:30', '+0000'),
    )
    .map((parts) => parts.join(''));
  const record = fc.record({
    event_type: fc.constantFrom('alert', 'metric', 'log'),
    timestamp: fc.oneof(timestamp, fc.constant(at('10:00'))),
    ...Object.fromEntries(
      Object.entries({
        application_id: text,
        host_id: text,
        alert_type: text,
        metric_name: text,
        metric_value: number,
        message: text,
        other: text,
        status_code: fc.constantFrom(null, 200, '404', 1.5),
        severity: fc.constantFrom('HIGH', 'low', 'warning', '', null),
        status: fc.constantFrom('firing', 'RESOLVED', 'ok', 'x', null),
        log_level: fc.constantFrom('INFO', 'warn', 'Warning', 'custom', null),
        labels: fc.oneof(fc.record({ z: text, a: text }), fc.constantFrom(null, {})),
        // Mostly plain values, or hardly a line would be of a known shape.
      }).map(([name, odd]) => [
        name,
        fc.oneof(
          {
            weight: 5,
            arbitrary: fc.constant(/value|code/.test(name) ? 1 : /sev|stat|lev|lab/.test(name) ? null : 'a'),
          },
          { weight: 1, arbitrary: odd },
        ),
      ]),
    ),
  });
  const lines = fc.sample(record, 6000).map((each) => JSON.stringify(each));
  const [fast, slow] = [testLake(), testLake()];
  fast.land(lines);
  // No pattern matches a line that is indented.
  slow.land(lines.map((line) => ` ${line}`));
  const summary = await fast.ingest();
  await slow.ingest();
  expect(summary.events).toBeGreaterThan(3000);
  const all = 'select * exclude (_source_file, _ingested_at) from bronze_events order by _raw';
  expect(await fast.rows(all)).toEqual(await slow.rows(all));
});
