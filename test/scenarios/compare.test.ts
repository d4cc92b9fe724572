import { expect, test } from 'vitest';
import { compareRows } from '../../src/scenarios/compare.js';
import { matches } from '../../src/scenarios/match.js';
import { junitXml } from '../../src/scenarios/report.js';

test.each([
  [5, 5, '5'],
  [null, null, 0],
  ['2026-03-02T11:00+01:00', '2026-03-02T10:00:00.000000Z', '2026-03-02T10:00:00.000001Z'],
  [{ contains: ['Leak', 'heap'] }, 'a leak of Heap', 'a leak'],
  [{ at_least: 1, at_most: 2 }, 2, 2.1],
  [{ at_most: 2 }, 0, null],
  [{ at_least: '2026-03-02' }, '2026-03-02T00:00:00.000000Z', '2026-03-01T23:59:59.000000Z'],
  [{ near: 1 }, 1.01, 1.02],
  [{ near: 1, within: 5 }, 6, null],
  [{ not: null }, '', null],
  [{ a: { at_least: 1 } }, '{"a":1,"b":2}', '{"b":2}'],
  [{ equals: { a: 1 } }, '{"a":1}', '{"a":1,"b":2}'],
  [[{ v: 'x' }], '[{"v":"x","w":1}]', '[{"v":"x"},{"v":"x"}]'],
])('%j matches %j but not %j', (expected, good, bad) => {
  expect([matches(expected, good), matches(expected, bad)]).toEqual([true, false]);
});

test('a loose row does not take the only partner of a strict one', () => {
  expect(compareRows({ rows: [{ n: { at_least: 1 } }, { n: 1 }] }, [{ n: 1 }, { n: 2 }])).toEqual([]);
});

test('one row cannot satisfy two expected rows', () => {
  expect(compareRows({ rows: [{ n: 1 }, { n: 1 }] }, [{ n: 1 }]).map(({ message }) => message)).toEqual([
    'expected row 2 is missing',
    'expected 2 rows, found 1',
  ]);
});

test('further rows need a count', () => {
  const actual = [{ n: 1 }, { n: 2 }];
  expect(compareRows({ rows: [{ n: 1 }] }, actual)).toMatchObject([{ details: ['+ {"n":2}'] }]);
  expect(compareRows({ rows: [{ n: 1 }], count: { at_most: 2 } }, actual)).toEqual([]);
});

test('a difference is shown against the nearest row', () => {
  const actual = [
    { type: 'disk', n: 7 },
    { type: 'cpu', n: 5 },
  ];
  const [difference] = compareRows({ rows: [{ type: 'cpu', n: 4 }], count: 2 }, actual);
  expect(difference.details).toEqual(['  type: "cpu"', '- n: 4', '+ n: 5']);
});

test('JUnit escapes markup and leaves out what XML cannot hold', () => {
  const failures = [{ message: '<b>]]> & \u0000\ud800😀', details: [] }];
  const xml = junitXml([{ name: 'a"b', file: 'f', status: 'failed', events: 1, checks: 1, seconds: 0, failures }]);
  expect(xml).toContain('name="a&quot;b"');
  expect(xml).toContain('>&lt;b&gt;]]&gt; &amp; \\u0000\ufffd😀</failure>');
});
