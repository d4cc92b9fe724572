import { grouped, plural, shorten } from '../support/text.js';
import { decoded, matches } from './match.js';
import type { Expectation, Fields } from './schema.js';

export interface Difference {
  /** The key path within the expectation. */
  path: string[];
  message: string;
  details: string[];
}

const ROWS_SHOWN = 5;
const VALUE_LENGTH = 600;
const KEY_COLUMNS = [
  'application_id',
  'host_id',
  'alert_type',
  'timestamp',
  'alert_timestamp',
  'window_start',
  'reason',
];

/** Each expected row needs a row of its own, in any order. Further rows are allowed only by a `count`. */
export function compareRows({ rows: expected = [], count }: Expectation, actual: Fields[]): Difference[] {
  const owners = pairRows(expected, actual);
  const paired = new Set(owners.values());
  const unmatched = actual.filter((_, index) => !owners.has(index));
  const differences: Difference[] = [];
  for (const [index, row] of expected.entries()) {
    if (paired.has(index)) continue;
    const nearest = takeNearest(row, unmatched);
    differences.push({
      path: ['rows', String(index)],
      message: `expected row ${index + 1} ${nearest ? 'differs from the nearest row' : 'is missing'}`,
      details: nearest ? rowDifference(row, nearest) : [`- ${shown(row)}`],
    });
  }
  if (!matches(count ?? expected.length, actual.length)) {
    const columns = expected.flatMap(Object.keys);
    const details = unmatched.slice(0, ROWS_SHOWN).map((row) => `+ ${shown(outline(row, columns))}`);
    if (unmatched.length > ROWS_SHOWN) details.push(`+ and ${grouped(unmatched.length - ROWS_SHOWN)} more`);
    const message = `expected ${wantedRows(count ?? expected.length)}, found ${grouped(actual.length)}`;
    differences.push({ path: [count === undefined ? 'rows' : 'count'], message, details });
  }
  return differences;
}

/**
 * Pairs actual rows with expected rows, by index. It is a maximum bipartite matching, so that a loose expected row does
 * not take the only row that a stricter one matches.
 */
function pairRows(expected: Fields[], actual: Fields[]): Map<number, number> {
  const candidates = expected.map((row) => [...actual.keys()].filter((i) => wrongColumns(row, actual[i]).length === 0));
  const owners = new Map<number, number>();
  const claim = (claimant: number, tried: Set<number>): boolean =>
    (candidates[claimant] ?? []).some((candidate) => {
      if (tried.has(candidate)) return false;
      tried.add(candidate);
      const owner = owners.get(candidate);
      if (owner !== undefined && !claim(owner, tried)) return false;
      owners.set(candidate, claimant);
      return true;
    });
  for (const index of expected.keys()) claim(index, new Set());
  return owners;
}

function wrongColumns(expected: Fields, actual: Fields = {}): string[] {
  return Object.keys(expected).filter((column) => !matches(expected[column], actual[column]));
}

function takeNearest(expected: Fields, unmatched: Fields[]): Fields | undefined {
  const distances = unmatched.map((row) => wrongColumns(expected, row).length);
  const least = distances.reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
  return unmatched.splice(distances.indexOf(least), 1)[0];
}

function rowDifference(expected: Fields, actual: Fields): string[] {
  const wrong = wrongColumns(expected, actual);
  return Object.entries(expected).flatMap(([column, value]) =>
    wrong.includes(column)
      ? [`- ${column}: ${shown(value)}`, `+ ${column}: ${shown(decoded(actual[column]))}`]
      : [`  ${column}: ${shown(value)}`],
  );
}

/** Enough of a row to recognise it. */
function outline(row: Fields, expectedColumns: string[]): Fields {
  const columns = [...KEY_COLUMNS, ...expectedColumns].filter((column) => column in row);
  return columns.length === 0 ? row : Object.fromEntries(columns.map((column) => [column, decoded(row[column])]));
}

function wantedRows(count: NonNullable<Expectation['count']>): string {
  if (typeof count === 'number') return plural(count, 'row');
  const { at_least = 0, at_most } = count;
  return at_most === undefined ? `at least ${plural(at_least, 'row')}` : `${at_least} to ${plural(at_most, 'row')}`;
}

function shown(value: unknown): string {
  return shorten(JSON.stringify(value ?? null), VALUE_LENGTH);
}
