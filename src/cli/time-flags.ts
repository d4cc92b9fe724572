import { Option } from 'commander';
import type { Config } from '../config/config.js';
import { readTime as readTimeOrAge } from '../sources/values/age.js';
import { UsageError } from '../support/errors.js';
import { ALL_TIME, type Range } from '../support/ranges.js';
import type { Millis } from '../support/time.js';

export interface RangeFlags {
  from?: string;
  to?: string;
}

export function rangeOptions(what: string): Option[] {
  return [
    new Option('--from <TIME>', `${what} from this time on: 2026-03-02T08:00Z, a date, or an age such as 2h`),
    new Option('--to <TIME>', `${what} before this time`),
  ];
}

/** Parses a time, or an age counted back from now. */
export function readTime(flag: string, text: string, config: Config): Millis {
  return readTimeOrAge(flag, text, config.ingest);
}

export function readRange(
  { from, to }: RangeFlags,
  config: Config,
  [fromFlag, toFlag]: readonly [string, string] = ['--from', '--to'],
): Range | undefined {
  if (from === undefined && to === undefined) return undefined;
  const range: Range = [
    from ? readTime(fromFlag, from, config) : ALL_TIME[0],
    to ? readTime(toFlag, to, config) : ALL_TIME[1],
  ];
  if (range[0] >= range[1]) throw new UsageError(`${fromFlag} must be earlier than ${toFlag}.`);
  return range;
}
