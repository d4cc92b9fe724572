import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, ROOT } from '../harness/folders.js';

const GENERATOR = ['bulk', 'fleet', 'random'].map((name) => readFileSync(join(ROOT, `dist/scenarios/${name}.js`)));

/** What `build(folder)` returned for this recipe and this version of the generator, building it if need be. */
export async function cached(name, recipe, build) {
  const { folder, receipt } = locate(name, recipe);
  if (!existsSync(receipt)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeFileSync(receipt, JSON.stringify(await build(folder)));
  }
  return JSON.parse(readFileSync(receipt, 'utf8'));
}

export function isCached(name, recipe) {
  return existsSync(locate(name, recipe).receipt);
}

function locate(name, recipe) {
  // Receipts and lakes hold absolute paths, so a checkout that has moved starts again.
  const key = createHash('sha256')
    .update(JSON.stringify([recipe, CACHE]))
    .update(GENERATOR.join(''))
    .digest('hex');
  const folder = join(CACHE, `${name}-${key.slice(0, 8)}`);
  return { folder, receipt: join(folder, 'receipt.json') };
}
