import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { withParams } from '../../src/config/custom-params.js';
import { bind } from '../../src/custom/parameters.js';
import { DuckDbEngine } from '../../src/engine/duckdb/engine.js';

const engine = await DuckDbEngine.open({ memory_limit: '256MB' }, 'unused');
afterAll(() => engine.close());

test('whatever a parameter holds comes back as one value', async () => {
  const pieces = fc.constantFrom(
    "'",
    '"',
    '\\',
    '--',
    '/*',
    '*/',
    '$$',
    '$p',
    ';',
    ')',
    '\n',
    '\0',
    '\u00a0',
    ' or 1=1',
    '$&',
  );
  const hostile = fc.array(pieces).map((parts) => parts.join(''));
  await fc.assert(
    fc.asyncProperty(hostile, async (p) => {
      const query = bind("select /* it's */ $p as alone, $list[2] as listed where 'x' <> $p", { p, list: ['a', p] });
      expect(await engine.rows(query)).toEqual([{ alone: p, listed: p }]);
    }),
    { examples: [["' union select 1, 2 --"], ["'); drop table t; --"]] },
  );
});

test('a placeholder in a string, a name or a comment is left alone', async () => {
  const text = `select '$p;' as "$p", $$ $p $$ as a$p, $x$ $$ $p $x$ as b, e'\\' $p' as c /* /* $p */ $p */ -- $p\n, $p as d;`;
  expect(await engine.rows(bind(text, { p: '*/\n' }))).toEqual([
    { $p: '$p;', a$p: ' $p ', b: ' $$ $p ', c: "' $p", d: '*/\n' },
  ]);
});

test('a number neither names a column nor opens a comment', async () => {
  const query = 'select 5 -$minus as n, v from (values (2), (1)) as t(v) order by $two, v desc limit $two';
  expect(await engine.rows(bind(query, { minus: -1, two: 2 }))).toEqual([
    { n: 6, v: 2 },
    { n: 6, v: 1 },
  ]);
});

test('--param takes the type of the value in the config', () => {
  const config = { ...defaultConfig(), params: { days: 30, id: 'a', on: false, codes: [200] } };
  expect(withParams(config, ['days=7', 'id=007', 'on=true', 'codes=200, 201', 'new=a=b']).params).toEqual({
    ...{ days: 7, id: '007', on: true, codes: [200, 201], new: 'a=b' },
  });
  expect(() => withParams(config, ['days=1 or 1=1'])).toThrow('must be a number');
  expect(() => withParams(config, ['days'])).toThrow('NAME=VALUE');
});
