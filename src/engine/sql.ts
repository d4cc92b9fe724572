import { hull, type Range } from '../support/ranges.js';
import { type Millis, toMicros } from '../support/time.js';
import type { Dialect } from './dialect.js';
import type { DataFile, WriteTarget } from './engine.js';

/** Beyond this many time ranges, evaluating the filter costs more than reading the rows that it excludes. */
export const RANGES_PER_QUERY = 32;

export function timeLiteral(sql: Dialect, time: Millis): string {
  return sql.timestamp(`${toMicros(time)}`);
}

/** A condition that holds where the time lies in one of the ranges. */
export function within(sql: Dialect, time: string, ranges: readonly Range[]): string {
  const between = ([from, to]: Range) => `${time} >= ${timeLiteral(sql, from)} and ${time} < ${timeLiteral(sql, to)}`;
  // The outer bounds are what an engine can use to skip row groups.
  const outer = between(hull(ranges));
  return ranges.length > 1 ? `(${outer} and (${ranges.map(between).join(' or ')}))` : `(${outer})`;
}

/** A condition that holds where two relations agree on these columns, nulls included. */
export function sameValues(sql: Dialect, left: string, right: string, columns: readonly string[]): string {
  return columns
    .map((name) => `${left}.${sql.name(name)} is not distinct from ${right}.${sql.name(name)}`)
    .join(' and ');
}

/** The first 16 hex digits of SHA-256 over the parts, with `|` between them and nulls as empty text. */
export function shortHash(sql: Dialect, parts: readonly string[]): string {
  const texts = parts.map((part) => `coalesce(cast(${part} as ${sql.type('string')}), '')`);
  return `substring(${sql.sha256(`concat_ws('|', ${texts.join(', ')})`)}, 1, 16)`;
}

/** The select list for a write: each column cast to its type, without those that a fixed partition supplies. */
export function writtenColumns(sql: Dialect, { columns, partition }: WriteTarget): string {
  const written = Object.entries(columns).filter(([name]) => !partition?.[name]);
  return written.map(([name, type]) => `cast(${sql.name(name)} as ${sql.type(type)}) as ${sql.name(name)}`).join(', ');
}

/** Writers list a file's partition values in any order. */
export function groupByPartition<File extends Pick<DataFile, 'partitionValues'>>(files: readonly File[]): File[][] {
  const groups = new Map<string, File[]>();
  for (const file of files) {
    const key = JSON.stringify(Object.entries(file.partitionValues).sort());
    if (!groups.get(key)?.push(file)) groups.set(key, [file]);
  }
  return [...groups.values()];
}

/** A JSON object whose values are SQL that gives JSON text. */
export function jsonObject(members: Record<string, string>): string {
  const pairs = Object.entries(members).map(([key, value], index) => `'${index > 0 ? ',' : '{'}"${key}":', ${value}`);
  return `concat(${pairs.join(', ')}, '}')`;
}
