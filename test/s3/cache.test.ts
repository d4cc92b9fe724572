import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesRead, scanFiles } from '../../src/engine/duckdb/scan.js';
import { Cache } from '../../src/storage/s3/cache.js';
import { scratchFolder } from '../support/scratch.js';

const url = 's3://bucket/lake/';

function cacheIn(folder: string, limit: number, downloads: string[] = []) {
  async function download(path: string, file: string) {
    downloads.push(path);
    if (path !== 'gone') writeFileSync(file, '1234567890');
    return path !== 'gone';
  }
  return new Cache(folder, limit, { url, server: '', download });
}

test('a file is downloaded once, and eviction by another process spares work that uses it', async () => {
  const [folder, downloads] = [scratchFolder(), [] as string[]];
  const [one, other] = [cacheIn(folder, 25, downloads), cacheIn(folder, 0, downloads)];
  const releaseOne = await one.hold();
  const file = one.place(`${url}t/a`);
  await Promise.all([one.fetch([file]), one.fetch([file])]);
  const releaseOther = await other.hold();
  await other.fetch([other.place(`${url}t/a`)]);
  await releaseOther();
  expect([downloads, readdirSync(join(folder, 'objects'))]).toEqual([['t/a'], []]);
  expect(readFileSync(file, 'utf8')).toBe('1234567890');

  await one.fetch(['b', 'c', 'd'].map((name) => one.place(url + name)));
  await releaseOne();
  expect([existsSync(file), readdirSync(join(folder, 'objects')).length]).toEqual([false, 2]);
});

test('a file stays for as long as any work that may have asked for it', async () => {
  const cache = cacheIn(scratchFolder(), 0);
  const [first, file] = [await cache.hold(), cache.place(`${url}a`)];
  await cache.fetch([file]);
  const second = await cache.hold();
  await cache.fetch([file]);
  await first();
  expect(existsSync(file)).toBe(true);
  await expect(cache.fetch([cache.place(`${url}gone`)])).rejects.toThrow(`${url}gone is missing`);
  await second();
});

test('a path in a log cannot lead out of the cache', () => {
  const cache = cacheIn(scratchFolder(), 0);
  for (const address of [`${url}../../x`, 's3://other/x'])
    expect(() => cache.place(address)).toThrow('outside the lake');
});

test('the files of a scan are found in its statement', () => {
  const locations = ["/it's/[a]*.parquet", '/b, c/?.parquet'];
  const files = locations.map((location) => ({ location, partitionValues: {} }));
  expect(filesRead(`copy (${scanFiles(files, { a: 'long' })}) to '/out.parquet'`)).toEqual(locations);
});
