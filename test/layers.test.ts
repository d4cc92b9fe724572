import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';

/** The map in the manual is the rule, so the two cannot drift apart. */
const LAYERS = [...readFileSync('docs/architecture.md', 'utf8').matchAll(/^\| `(\w+)(?:\/|\.ts)` \|/gm)].map(
  ([, name]) => name,
);
const FILES = readdirSync('src', { recursive: true }).filter((name) => /\.tsx?$/.test(name));
const IMPORTS = new Map(FILES.map((file) => [file, importsOf(file)]));
const layerOf = (file) => file.split(sep)[0].replace(/\.ts$/, '');

/** Static, dynamic, type and bare imports alike. */
function importsOf(file) {
  const text = readFileSync(join('src', file), 'utf8');
  return [...text.matchAll(/(?:from |import[ (]\s*)'(\.[^']+)\.js'/g)].map(([, path]) =>
    FILES.find((each) => each.replace(/\.tsx?$/, '') === join(dirname(file), path)),
  );
}

function circlesIn(imports) {
  const [circles, done] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) for (const next of imports.get(file)) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

test('the map in the manual names every folder', () => {
  expect(LAYERS.toSorted()).toEqual([...new Set(FILES.map(layerOf))].sort());
});

test('a folder imports only from those below it, and delta/ knows no engine', () => {
  const edges = [...IMPORTS].flatMap(([file, imports]) => imports.map((to) => [file, layerOf(file), layerOf(to)]));
  expect(edges.length).toBeGreaterThan(1000);
  const isWrong = ([, from, to]) => LAYERS.indexOf(to) < LAYERS.indexOf(from) || (from === 'delta' && to === 'engine');
  expect(edges.filter(isWrong)).toEqual([]);
});

test('no files import each other in a circle, even for types', () => {
  expect(circlesIn(new Map(Object.entries({ a: ['b'], b: ['c'], c: ['b'] })))).toEqual(['b → c → b']);
  expect(circlesIn(IMPORTS)).toEqual([]);
});
