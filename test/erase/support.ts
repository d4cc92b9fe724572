import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { filesIn, TABLE_NAMES } from '../safety/support.js';

/** What is a function of the events alone. */
export const DERIVED = TABLE_NAMES.filter((name) => !/_(answers|feedback|notifications)$/.test(name));

/** The files under a folder that hold this text, in their bytes or in their compressed rows. */
export async function filesHolding(folder, text) {
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  const found = [];
  for (const path of filesIn(folder)) {
    const file = join(folder, path);
    const query = `select 1 from read_parquet('${file}') as t where contains(t::varchar, '${text}')`;
    const inRows = path.endsWith('.parquet') && (await connection.runAndReadAll(query)).currentRowCount > 0;
    if (inRows || readFileSync(file).includes(text)) found.push(path);
  }
  connection.closeSync();
  instance.closeSync();
  return found;
}
