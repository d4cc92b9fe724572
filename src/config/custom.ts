import { resolve } from 'node:path';
import { DAY, parseDuration } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import { described, duration, type Kind, nonEmptyText, type Problem, record } from './kinds.js';

/** A table of the user's own. */
export interface TableConfig {
  /** The file that holds its SELECT. */
  sql: string;
  mode: 'full' | 'range' | 'merge';
  layer: 'silver' | 'gold';
  description?: string;
  time?: string;
  key?: string[];
  grain?: Millis;
  before?: Millis;
  after?: Millis;
  /** Inputs that are read whole, and not by their time. */
  whole?: string[];
}

export interface Expectation {
  name: string;
  condition: string;
  action: 'warn' | 'drop' | 'fail';
}

/** Columns of a table to show with each incident. */
export interface ContextJoin {
  table: string;
  /** For each of its columns, the incident's column or `labels.NAME` that it must equal. */
  on: Record<string, string>;
  /** Default: every column except the join keys. */
  columns?: string[];
}

const DURATIONS = { grain: duration(1, 366 * DAY), before: duration(0, 3660 * DAY), after: duration(0, 3660 * DAY) };

const nameList = (description: string) => ({
  type: ['string', 'array'],
  items: nonEmptyText(),
  minItems: 1,
  uniqueItems: true,
  expected: 'a name, or a list of different names',
  description,
});
const asList = (names: unknown) => (names === undefined ? undefined : ([names].flat() as string[]));
const entriesOf = <T>(value: unknown) => Object.entries(value as Record<string, T>);
const misnamed = (value: unknown) => entriesOf(value).flatMap(([name]) => nameProblems(name, 100));

/** Checks a name that becomes a table's name, and so is used in SQL and in paths. */
export function nameProblems(name: string, maxLength: number): Problem[] {
  const message = `"${name}" must be a name of lower-case letters, digits and _ that starts with a letter.`;
  return /^[a-z][a-z0-9_]*$/.test(name) && name.length <= maxLength ? [] : [{ path: [name], message }];
}

export const tables: Kind = {
  expected: 'a map of tables by name',
  schema: {
    type: 'object',
    additionalProperties: record(['sql'], {
      sql: nonEmptyText('the file that holds one SELECT'),
      mode: { enum: ['full', 'range', 'merge'], description: 'how it is kept up to date; default full' },
      layer: { enum: ['silver', 'gold'], description: 'whose stage and retention apply; default gold' },
      description: nonEmptyText('what one row is'),
      time: nonEmptyText('its timestamp column'),
      key: nameList('the columns that tell its rows apart'),
      grain: described(DURATIONS.grain, 'the length of the time buckets that it groups by'),
      before: described(DURATIONS.before, 'how far before its own time a row reads'),
      after: described(DURATIONS.after, 'how far after its own time a row reads'),
      whole: nameList('inputs to read whole, and not by their time'),
    }),
  },
  read: (value, folder) =>
    Object.fromEntries(
      entriesOf<Record<string, unknown>>(value).map(([name, table]) => {
        const durations = Object.keys(DURATIONS).map((key) => [key, parseDuration(String(table[key]))]);
        const read = { sql: resolve(folder, String(table.sql)), key: asList(table.key), whole: asList(table.whole) };
        return [name, { mode: 'full', layer: 'gold', ...table, ...Object.fromEntries(durations), ...read }];
      }),
    ),
  problems: (value) => [
    ...misnamed(value),
    ...entriesOf<Record<string, unknown>>(value).flatMap(([name, table]) =>
      modeProblems(table).map(([key, problem]) => ({ path: [name, key], message: `tables.${name}${problem}.` })),
    ),
  ],
};

function modeProblems({ mode = 'full', time, key, ...rest }: Record<string, unknown>): [string, string][] {
  const problems: [string, string][] = [];
  if (mode === 'range' && !time) problems.push(['mode', ' needs "time", its timestamp column, in mode range']);
  if (mode === 'merge' && !key) problems.push(['mode', ' needs "key", the columns to merge on, in mode merge']);
  for (const [name, kind] of Object.entries(DURATIONS)) {
    if (rest[name] === undefined) continue;
    if (kind.read(rest[name], '') === undefined) problems.push([name, `.${name} must be ${kind.expected}`]);
    else if (mode === 'full' || !time) problems.push([name, `.${name} needs "time", and mode range or merge`]);
  }
  return problems;
}

export const dimensions: Kind = {
  expected: 'a map of files by name',
  schema: { type: 'object', additionalProperties: nonEmptyText('a CSV, JSON or Parquet file') },
  read: (value, folder) =>
    Object.fromEntries(entriesOf<string>(value).map(([name, file]) => [name, resolve(folder, file)])),
  problems: misnamed,
};

export const expectations: Kind = {
  expected: 'a map of lists of rules, by table',
  schema: {
    type: 'object',
    additionalProperties: {
      type: 'array',
      expected: 'a list of rules, each with a name, a condition and an action',
      items: record(['name', 'condition'], {
        name: nonEmptyText('shown in counts and in the quarantine'),
        condition: nonEmptyText('SQL that is true of a good row'),
        action: { enum: ['warn', 'drop', 'fail'], description: 'what a bad row causes; default warn' },
      }),
    },
  },
  read: (value) =>
    Object.fromEntries(
      entriesOf<Partial<Expectation>[]>(value).map(([table, rules]) => [
        table,
        rules.map(({ name, condition, action = 'warn' }) => ({ name, condition, action })),
      ]),
    ),
  problems: (value) =>
    entriesOf<Expectation[]>(value).flatMap(([table, rules]) =>
      rules.flatMap(({ name }, index) =>
        rules.findIndex((rule) => rule.name === name) < index
          ? { path: [table, `${index}`], message: `${table} has two expectations named "${name}". Rename one.` }
          : [],
      ),
    ),
};

export const context: Kind = {
  expected: 'a list of tables to join to incidents',
  schema: {
    type: 'array',
    items: record(['table', 'on'], {
      table: nonEmptyText('a dimension, table or lookup'),
      on: {
        type: ['string', 'object'],
        minProperties: 1,
        additionalProperties: { type: 'string' },
        expected: "a column that both have, or a map from the table's columns to the incident's",
        description: "a column that both have, or for each of the table's the incident's column or labels.NAME",
      },
      columns: nameList('the columns to show; default all but those of "on"'),
    }),
  },
  read: (value) =>
    (value as Record<string, unknown>[]).map(({ table, on, columns }) => ({
      table,
      on: typeof on === 'string' ? { [on]: on } : on,
      columns: asList(columns),
    })),
};
