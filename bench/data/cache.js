import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, ROOT } from '../harness/folders.js';

const GENERATOR = ['bulk', 'fleet', 'random'].map((name) => readFileSync(join(ROOT, `dist/scenarios/${name}.js`)));

/**
 * What `build(folder)` returned for this recipe and this version of the generator, building it if need be.
 * @template T
 * @param {string} name
 * @param {object} recipe
 * @param {(folder: string) => T | Promise<T>} build
 * @returns {Promise<T>}
 */
export async function cached(name, recipe, build) {
  const { folder, receipt } = locate(name, recipe);
  if (!existsSync(receipt)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeFileSync(receipt, JSON.stringify(await build(folder)));
  }
  return JSON.parse(readFileSync(receipt, 'utf8'));
}

/**
 * @param {string} name
 * @param {object} recipe
 */
export function isCached(name, recipe) {
  return existsSync(locate(name, recipe).receipt);
}

/**
 * @param {string} name
 * @param {object} recipe
 */
function locate(name, recipe) {
  // Cached results hold absolute paths, so the cache's own path is part of the key.
  const key = createHash('sha256')
    .update(JSON.stringify([recipe, CACHE]))
    .update(GENERATOR.join(''))
    .digest('hex');
  const folder = join(CACHE, `${name}-${key.slice(0, 8)}`);
  return { folder, receipt: join(folder, 'receipt.json') };
}
