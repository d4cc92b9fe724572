import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { readSources, revisionsOf } from '../../scripts/revisions/digest.js';
import { DERIVED_TABLES } from '../../src/tables/index.js';
import committed from '../../src/tables/revisions.json' with { type: 'json' };

const sources = readSources(fileURLToPath(new URL('../../src', import.meta.url)));
const today = revisionsOf(sources);

test('revisions.json is up to date', () => {
  expect(committed, "A table's logic changed. Run `npm run revisions`, and commit the file").toEqual(today);
  expect(Object.keys(committed)).toEqual(DERIVED_TABLES.map(({ name }) => name).sort());
});

test.each([
  ['analysis/rules/', 'platinum_incidents'],
  ['tables/groups/', 'gold_group_members'],
  ['tables/logs/', 'gold_log_patterns'],
])('a change in %s rebuilds %s, and leaves Silver alone', (folder, table) => {
  const edited = [...sources].map(([path, text]) => [path, path.startsWith(folder) ? `${text}\nvoid 0;` : text]);
  const revisions = revisionsOf(new Map(edited));
  expect(revisions[table]).not.toBe(today[table]);
  expect(revisions.silver_spans).toBe(today.silver_spans);
});

const PROGRAM = {
  'index.ts': `import { a, b } from './tables.js'; import { sum } from './sum.js';
    const FIRST = [a, b];\nexport const DERIVED_TABLES = [...FIRST, sum];`,
  'tables.ts': `import { limit } from './barrel.js'; import * as all from './all.js';
    export const a = { name: 'a', layer: 'gold', columns: { x: 'long' }, build: ({ sql }) => sql.hash(limit(1)) };
    export const b = { name: 'b', layer: 'gold', inputs: { table: a }, columns: a.columns,
      build: async () => [all.one, await import('./lazy.js')] };`,
  'sum.ts': `import { a } from './tables.js';
    export const sum = { name: 'sum', layer: 'gold', accumulates: true, inputs: { table: a } };`,
  'barrel.ts': `export { cap as limit } from './helpers.js';`,
  'helpers.ts': `const MOST = 100; const seen = new Set(); seen.add('first'); export const unused = 7;
    // Why.
    export function cap(n: number) { return seen.has('text') ? /x+/ : Math.min(n, MOST); }`,
  'all.ts': 'export const one = 11;',
  'lazy.ts': 'export const later = 22;',
  'dialects.ts': `export const duckdbDialect = { hash: (x) => \`md5(\${x})\`, other: () => 'unused()' };
export const sparkDialect = { hash: (x) => \`sha(\${x})\` };`,
};

test.each([
  ['a constant behind a re-export', '100', '101', ['a', 'sum']],
  ['a regular expression', '/x+/', '/x*/', ['a', 'sum']],
  ['a global function', 'Math.min', 'Math.max', ['a', 'sum']],
  ['what a module does on loading', "'first'", "'second'", ['a', 'sum']],
  ["DuckDB's helper", 'md5', 'md6', ['a', 'sum']],
  ["Spark's helper", 'sha(', 'sha2(', ['a', 'sum']],
  ['columns that another table copies', "'long'", "'double'", ['a', 'b', 'sum']],
  ['a module imported whole', '11', '12', ['b']],
  ['a module imported late', '22', '23', ['b']],
  ['a comment', '// Why.', '/* Because. */', []],
  ['a type', 'n: number', 'n: 1 | 2', []],
  ['layout and quotes', "return seen.has('text')", 'return (\n seen.has( "text" ))', []],
  ['an unused export', '= 7', '= 8', []],
  ['an unused helper of a dialect', 'unused()', 'idle()', []],
])('the tables that are rebuilt for %s', (_, from, to, expected) => {
  const files = Object.entries(PROGRAM);
  expect(files.filter(([, text]) => text.includes(from))).toHaveLength(1);
  const before = revisionsOf(new Map(files));
  const after = revisionsOf(new Map(files.map(([path, text]) => [path, text.replace(from, to)])));
  expect(Object.keys(after).filter((name) => after[name] !== before[name])).toEqual(expected);
});
