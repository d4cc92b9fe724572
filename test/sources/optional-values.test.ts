import { expect, test } from 'vitest';
import { cleanEvent } from '../../src/sources/events/event.js';
import { parseJson } from '../../src/sources/values/json.js';
import { firing, log } from '../support/lake.js';

function clean(record) {
  const warnings = [];
  return { event: cleanEvent(record, { timezone: 'UTC', onWarning: (text) => warnings.push(text) }), warnings };
}

test.each([
  ...['n/a', 'NaN', '-', '#DIV/0!', '+Inf', 'high', true, {}].map((value) => ['current_value', value]),
  ...['threshold', 'latency_ms', 'status_code', 'labels', 'status', 'severity', 'log_level'].map((field) => [
    field,
    'N/A',
  ]),
  ['error_code', false],
  ['log_level', 'loud'],
  ['log_level', 40],
])('%s of %j is null, with a warning', (field, value) => {
  const { event, warnings } = clean(firing('10:00', { [field]: value }));
  expect([event.alert_type, event[field], warnings.length]).toEqual(['cpu_high', undefined, 1]);
});

test('a number that a flag can settle still waits among the rejects', () => {
  expect(clean(firing('10:00', { threshold: '1,234' })).event).toMatch(/ambiguous.*--decimal/);
});

test('a level of one letter is read', () => {
  const levels = [...'VDIWEF'].map((log_level) => clean(log('10:00', { log_level })).event.log_level);
  expect(levels).toEqual(['DEBUG', 'DEBUG', 'INFO', 'WARN', 'ERROR', 'FATAL']);
});

test("Python's bare NaN is text, and strings are left alone", () => {
  expect(parseJson('{"a": NaN, "b":"x: NaN, y", "c":-Infinity}')).toEqual({
    value: { a: 'NaN', b: 'x: NaN, y', c: '-Infinity' },
  });
});
