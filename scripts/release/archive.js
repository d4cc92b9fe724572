// A folder as one file: Brotli over a JSON object of path to content, with one character for each byte.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';

/**
 * @param {string} folder
 *
 * @returns {Record<string, string>}
 */
export function readFolder(folder) {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path), 'latin1')]));
}

/**
 * @param {Record<string, string>} files
 *
 * @param {string} folder
 */
export function writeFolder(files, folder) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content, 'latin1');
  }
}

/** @param {Record<string, string>} files */
export const pack = (files) => brotliCompressSync(JSON.stringify(files));

/**
 * @param {string} archive
 *
 * @param {string} folder
 */
export function unpack(archive, folder) {
  writeFolder(JSON.parse(brotliDecompressSync(readFileSync(archive)).toString()), folder);
}
