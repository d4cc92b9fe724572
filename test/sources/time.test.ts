import { expect, test } from 'vitest';
import { parseTime } from '../../src/sources/values/time.js';

const TEN = Date.UTC(2026, 2, 22, 10) * 1000;
const utc = { timezone: 'UTC' };

test.each([
  '2026-03-22T10:00:00Z',
  '2026-03-22t12:00:00+02:00',
  '2026-03-22T10:00:00.000+0000',
  '2026-03-22 05:00:00 -05',
  '2026-03-22 10:00',
  '2026/3/22 10:00:00 UTC',
  '2026-03-22 11:00:00 +0100 CET',
  '2026-03-22T11:00:00+01:00[Europe/Berlin]',
  '20260322T100000Z',
  '20260322100000',
  202603221000,
  '22.03.2026 10:00:00',
  '22/03/2026 10:00',
  '3/22/2026 10:00:00 AM',
  '22/Mar/2026:10:00:00 +0000',
  'Sun, 22 Mar 2026 10:00:00 GMT',
  'March 22nd, 2026 at 10:00 am',
  'Sun Mar 22 10:00:00 2026',
  1774173600,
  '1774173600000',
  1774173600000000,
  '1774173600000000000',
])('%s', (text) => expect(parseTime(text, utc)).toBe(TEN));

test('fractions are cut at the microsecond', () => {
  expect(
    ['2026-03-22 10:00:00,1234569', '1774173600.1234569', '1774173600123456999'].map((text) => parseTime(text, utc)),
  ).toEqual(Array(3).fill(TEN + 123_456));
});

test('a time with no zone is in the configured one, across changes of the clock', () => {
  const inBerlin = (text) => new Date(parseTime(text, { timezone: 'Europe/Berlin' }) / 1000).toISOString().slice(5, 16);
  expect(
    ['2026-03-29 01:59', '2026-03-29 03:00', '2026-10-25 02:30', '2026-10-25 03:00', '2026-07-01 12:00Z'].map(inBerlin),
  ).toEqual(['03-29T00:59', '03-29T01:00', '10-25T00:30', '10-25T02:00', '07-01T12:00']);
});

test('what is ambiguous names the flag to give', () => {
  expect(parseTime('03/04/2026', utc)).toMatch(/--date-order/);
  expect(parseTime('03/04/2026', { ...utc, date_order: 'dmy' })).toBe(Date.UTC(2026, 3, 3) * 1000);
  expect(parseTime('Mar 22 10:00:00', utc)).toMatch(/--year/);
  expect(parseTime('Mar 22 10:00:00', { ...utc, year: 2026 })).toBe(TEN);
  expect(parseTime('2026-03-22 10:00:00 CST', utc)).toMatch(/CST.*--timezone/);
});
