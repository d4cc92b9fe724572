import fc from 'fast-check';
import { expect, test } from 'vitest';
import { statsOf, timeBounds, toAddFile } from '../../src/delta/files.js';
import { foreignAdd } from './fixture.js';

function fileWith(min: unknown, max: unknown) {
  const stats = { numRecords: 2, minValues: { c: min }, maxValues: { c: max }, nullCount: { c: 0 } };
  return toAddFile({ path: 'a', size: 1, partitionValues: {}, stats });
}

test.each([
  [1, Number.POSITIVE_INFINITY],
  [Number.NaN, 1],
  [1, 2 ** 53],
  [1, null],
  ['a', '\ud800'],
  ['a', '\u{10ffff}'.repeat(40)],
])('the bounds %s and %s are left out', (min, max) => {
  expect(statsOf(fileWith(min, max))).toEqual({ numRecords: 2, minValues: {}, maxValues: {}, nullCount: { c: 0 } });
});

test('shortened bounds still enclose the text, byte for byte', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary', minLength: 25, maxLength: 80 }), (text) => {
      fc.pre(!text.includes('\u{10ffff}'));
      const stats = statsOf(fileWith(text, text));
      const [min, max] = [String(stats?.minValues?.c), String(stats?.maxValues?.c)];
      expect(Buffer.compare(Buffer.from(min), Buffer.from(text))).toBeLessThanOrEqual(0);
      expect(Buffer.compare(Buffer.from(max), Buffer.from(text))).toBeGreaterThanOrEqual(0);
      expect([...max].length).toBeLessThanOrEqual(33);
    }),
  );
});

test.each([
  ['1970-01-01T00:00:01.234Z', 1234],
  ['1970-01-01T00:00:01.234999Z', 1234],
  ['1970-01-01T00:00:01Z', 1000],
  ['1970-01-01T01:00:01.5+01:00', 1500],
  ['1970-01-01T00:00:01', undefined],
  ['infinity', undefined],
  [1000, undefined],
])('the time bound %s is %s', (bound, time) => {
  expect(timeBounds(fileWith(bound, bound), 'c')).toEqual(time && { min: time, max: time });
});

test.each([undefined, '', 'null', '{"numRecords":1,"maxValues":{"c":Infinity}}'])(
  'the stats %j are unknown',
  (stats) => {
    expect(statsOf(foreignAdd('a', { stats }).add)).toBeUndefined();
  },
);
