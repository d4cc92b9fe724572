import { duckdbDialect as sql } from '../engine/duckdb/dialect.js';
import type { Columns, ColumnType } from '../engine/engine.js';

/** A column of a query, with DuckDB's name for its type. */
export interface QueryColumn {
  name: string;
  type: string;
}

const NESTED = /\]$|^(STRUCT|MAP|UNION)\b/;
const STORED_AS: [RegExp, ColumnType][] = [
  [NESTED, 'string'],
  [/^(U?TINYINT|U?SMALLINT|INTEGER)$/, 'integer'],
  [/^(UINTEGER|U?BIGINT|U?HUGEINT)$/, 'long'],
  [/^(FLOAT|DOUBLE|DECIMAL)\b/, 'double'],
  [/^TIMESTAMP/, 'timestamp'],
  [/^DATE$/, 'date'],
  [/^BOOLEAN$/, 'boolean'],
];

/** How a query's columns are stored. What Delta has no type for becomes text; a date that is the `time`, a timestamp. */
export function storedColumns(columns: readonly QueryColumn[], time?: string): Columns {
  return Object.fromEntries(
    columns.map(({ name, type }) => {
      const stored = STORED_AS.find(([pattern]) => pattern.test(type))?.[1] ?? 'string';
      return [name, name === time && stored === 'date' ? 'timestamp' : stored];
    }),
  );
}

/** A select list that casts each column to its stored type. */
export function conversions(columns: readonly QueryColumn[], stored: Columns): string {
  const converted = columns.map(({ name, type }) => {
    const value = NESTED.test(type) ? `to_json(${sql.name(name)})` : sql.name(name);
    return `cast(${value} as ${sql.type(stored[name] ?? 'string')}) as ${sql.name(name)}`;
  });
  return converted.join(', ');
}

export function columnFaults(columns: readonly QueryColumn[]): string[] {
  const names = columns.map(({ name }) => name.toLowerCase());
  return columns.flatMap(({ name }, index) => {
    if (!/^[\p{L}\p{N}_]+$/u.test(name))
      return `the column ${JSON.stringify(name)} needs a name of letters, digits and _. Give it one with AS.`;
    if (names.indexOf(name.toLowerCase()) < index) return `two columns are named "${name}". Rename one with AS.`;
    return /^(_file|__.*)$/i.test(name) ? `the column name "${name}" is reserved. Rename it with AS.` : [];
  });
}
