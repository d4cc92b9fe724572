import { parseTime } from '../values/time.js';
import { AmbiguityError } from './reader.js';

/* A file writes all its dates and numbers one way, so one unambiguous value decides how the others are read. */

export function inferDateOrder(values: readonly string[]): 'dmy' | 'mdy' | undefined {
  const dates = values.filter((value) => /^\s*\d\d?[/-]\d\d?[/-]\d\d(\d\d)?(\D|$)/.test(value));
  const ambiguous = dates.find((date) => String(parseTime(date, { timezone: 'UTC' })).includes('--date-order'));
  if (ambiguous === undefined) return undefined;
  // With a year of two digits, 17/06/09 could also begin with the year.
  const isDayFirst = dates.some((date) => /^\s*(1[3-9]|[23]\d)\D\d\d?\D\d{4}/.test(date));
  const isMonthFirst = dates.some((date) => /^\s*\d\d?\D(1[3-9]|[23]\d)\D\d{4}/.test(date));
  if (isDayFirst !== isMonthFirst) return isDayFirst ? 'dmy' : 'mdy';
  throw new AmbiguityError(
    `in "${ambiguous.trim()}" the day or the month could come first. Say which with --date-order dmy or mdy`,
  );
}

export function inferDecimalMark(values: readonly string[], delimiter: string): 'point' | 'comma' | undefined {
  const numbers = values.map((value) => value.trim()).filter((value) => /^[+-]?\d[\d.,]*\d$/.test(value));
  const isEither = (number: string) => /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/.test(number);
  const plain = numbers.filter((number) => !isEither(number));
  const hasComma = plain.some((number) => /^[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+$/.test(number));
  const hasPoint = plain.some((number) => /^[+-]?(\d+|\d{1,3}(,\d{3})+)\.\d+$/.test(number));
  if (hasComma !== hasPoint) return hasComma ? 'comma' : 'point';
  // Semicolons are what a spreadsheet uses where the comma is the decimal mark.
  const ambiguous = numbers.find((number) => isEither(number) && (delimiter === ';' || number.includes(',')));
  if (ambiguous === undefined || hasComma) return undefined;
  throw new AmbiguityError(
    `in "${ambiguous}" the mark could be decimal or group thousands. Say which with --decimal point or comma`,
  );
}
