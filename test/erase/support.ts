import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { maintain } from '../../src/index.js';
import { DAY } from '../../src/support/duration.js';
import { filesIn, TABLE_NAMES } from '../safety/support.js';
import { firing, log, metric } from '../support/lake.js';
import { GOOD_ANALYSIS, startModelServer } from '../support/model-server.js';
import { startWebhook } from '../trust/webhook-server.js';

export const LEAK = "_raw like '%hunter%'";
export const ACME = { application_id: 'acme', host_id: 'h9' };
export const innocent = [metric('10:00'), log('10:01', { message: 'pool is full' }), firing('10:05'), firing('10:06')];
export const elsewhere = firing('15:00', { application_id: 'shop', host_id: 'h2' });
export const leaked = log('10:02', { message: 'login with hunter failed', error_code: 'Ehunter' });
export const purge = (lake) => maintain(lake.open({ retention: { removed_files: 0, log: 0 } }));

/** Settings for a model that quotes its prompt, and for a webhook. */
export async function servers() {
  const model = await startModelServer(({ prompt }) => {
    const quoted = prompt.includes('hunter') ? { summary: 'Ehunter', root_cause: 'Ehunter again' } : {};
    return { content: JSON.stringify({ ...GOOD_ANALYSIS, ...quoted }) };
  });
  const hook = await startWebhook();
  const analyze = { model: 'm', url: model.url, notify: hook.url, notify_format: 'json', notify_max_age: 9000 * DAY };
  return { model, hook, settings: { analyze } };
}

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
