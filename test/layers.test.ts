import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS = [
  'cli',
  'report',
  'scenarios',
  'index',
  'pipeline',
  'sources',
  'tables',
  'analysis',
  'delta',
  'engine',
  'storage',
  'config',
  'support',
];
const layerOf = (file) =>
  relative('src', file)
    .split(sep)[0]
    .replace(/\.[jt]s$/, '');

test('a folder imports only from those below it, and delta/ knows no engine', () => {
  const imports = readdirSync('src', { recursive: true })
    .filter((name) => /\.tsx?$/.test(name))
    .map((name) => join('src', name))
    .flatMap((file) =>
      [...readFileSync(file, 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => [
        file,
        layerOf(file),
        layerOf(join(dirname(file), path)),
      ]),
    );
  expect(imports.length).toBeGreaterThan(100);
  const isWrong = ([, from, to]) =>
    !LAYERS.includes(from) || LAYERS.indexOf(to) < LAYERS.indexOf(from) || (from === 'delta' && to === 'engine');
  expect(imports.filter(isWrong)).toEqual([]);
});
