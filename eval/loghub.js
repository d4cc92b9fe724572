import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Papa from 'papaparse';

/** @typedef {Record<string, string>} TruthRow */

const TRUTH = '_structured.csv';

/**
 * Each log in the folder, such as `HDFS_2k.log.gz`, with its lines and the rows of its `_structured.csv`.
 * @param {string} folder
 * @returns {Generator<{ system: string, file: string, lines: string[], truth: TruthRow[] }>}
 */
export function* loghubSystems(folder) {
  const names = readdirSync(folder).filter((name) => name.includes(TRUTH));
  if (names.length === 0) throw new Error(`${folder} holds no *${TRUTH} file. Give it Loghub's logs and their truth.`);
  for (const name of names.sort()) {
    const file = join(folder, name.replace(TRUTH, ''));
    yield {
      system: name.split(/[_.]/)[0],
      file,
      lines: readText(file).trimEnd().split(/\r?\n/),
      truth: Papa.parse(readText(join(folder, name)), { header: true, skipEmptyLines: true }).data,
    };
  }
}

/** @param {string} file */
function readText(file) {
  const bytes = readFileSync(file);
  return (file.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
}
