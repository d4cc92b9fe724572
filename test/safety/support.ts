import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { querying } from '../../src/queries/query.js';
import { MINUTE } from '../../src/support/duration.js';
import { TABLES } from '../../src/tables/index.js';
import { deployment, firing, jsonl, log, metric, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

export const TABLE_NAMES = TABLES.map(({ name }) => name);
export const CORE_TABLES = ['bronze_events', 'bronze_rejects', 'silver_alerts', 'gold_incidents', 'platinum_incidents'];
export const START = Date.UTC(2025, 0, 10);

/** An event this many minutes after START. */
export const after = (minutes, kind, fields = {}) =>
  kind('00:00', { timestamp: new Date(START + minutes * MINUTE).toISOString(), ...fields });

/** What one run finds: an incident with its evidence, two equal lines, and a reject. */
export const delivery = (minutes) => [
  after(minutes - 3, deployment, { version: `v${minutes}` }),
  after(minutes - 2, log, { log_level: 'WARN' }),
  after(minutes - 1, log, { error_code: 'Timeout' }),
  after(minutes - 1, log, { error_code: 'Timeout' }),
  after(minutes + 2, firing),
  after(minutes + 3, firing, { severity: 'HIGH' }),
  `broken ${minutes}`,
];

/** These bring the tables of metrics and traces into play, which makes a run slower. */
export const telemetry = (minutes) => [
  after(minutes - 2, metric, { metric_value: minutes % 100 }),
  after(minutes - 2, log, {
    event_type: 'span',
    trace_id: `t${minutes}`,
    span_id: 's',
    latency_ms: 5,
    log_level: null,
  }),
];

/** It moves that delivery's incident to an earlier time, and adds to its evidence. */
export const lateFor = (minutes) => [after(minutes + 1, firing), after(minutes - 5, log, { error_code: 'Late' })];

/** A folder of input outside any lake, so that several lakes can read the same files. */
export function inbox() {
  const folder = scratchFolder();
  let count = 0;
  return { folder, add: (records) => writeFileSync(join(folder, `${count++}.jsonl`), jsonl(records)) };
}

export function copyOf(lake, settings = {}) {
  const copy = testLake(settings);
  cpSync(lake.folder, copy.folder, { recursive: true });
  return copy;
}

/** Runs the events through a lake once, for all the tests of a file. The result gives each test a copy. */
export function sharedLake(events) {
  const folder = mkdtempSync(join(tmpdir(), 'alertpipe-test-'));
  const lake = testLake({}, folder);
  beforeAll(async () => {
    lake.land(events, 'first.jsonl');
    await lake.run();
  }, 60_000);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return () => copyOf(lake);
}

/** Every table's rows, as sorted JSON text. `_raw` counts; the other bookkeeping columns may differ between lakes. */
export function contents(lake, names = TABLE_NAMES) {
  return querying(lake.open(), names.join(' '), {}, async (engine) => {
    const tables = {};
    for (const name of names) {
      const rows = await engine.rows(
        `select to_json(t) as row from (select columns('^[^_]|^_raw$') from ${name}) as t order by 1`,
      );
      tables[name] = rows.map(({ row }) => row);
    }
    return tables;
  });
}

export const filesIn = (folder) =>
  (existsSync(folder) ? readdirSync(folder, { recursive: true }) : [])
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort();

/** Each file's name and digest. */
export const bytesIn = (folder) =>
  filesIn(folder).map(
    (path) =>
      `${path} ${createHash('sha1')
        .update(readFileSync(join(folder, path)))
        .digest('hex')}`,
  );

/** Data files that no commit in the log has added. The log must be whole. */
export function orphans(lake) {
  const files = filesIn(lake.folder);
  const commits = files.filter((path) => /_delta_log.\d+\.json$/.test(path));
  const logged = commits.map((path) => readFileSync(join(lake.folder, path), 'utf8')).join('');
  return files.filter((path) => /part-[^/]+$/.test(path) && !logged.includes(/part-[^/]+$/.exec(path)[0]));
}

/**
 * Commits to one of the lake's tables as another tool would. `rows` is SQL over `t`, its rows until now. An
 * `unnoticed` commit passes for one of ours, and so is not healed.
 */
export function tamper(lake, name, rows, { append = false, unnoticed = false } = {}) {
  const opened = lake.open();
  const table = opened.table(TABLES.find((each) => each.name === name));
  return opened.reading(async (workspace) => {
    const [engine, base] = [await workspace.engine(), await table.snapshot()];
    await engine.createView('t', table.scan(engine, base.files));
    await table.commit(base, {
      operation: 'WRITE',
      add: await table.write(engine, rows),
      remove: append ? [] : base.files,
      parameters: unnoticed ? { changedTimes: '{}' } : undefined,
    });
  });
}

export async function checkpointEvery(lake, commits) {
  for (const definition of TABLES) {
    const table = lake.open().table(definition);
    const base = await table.snapshot();
    const properties = { 'delta.checkpointInterval': `${commits}` };
    if (base) await table.commit(base, { operation: 'SET TBLPROPERTIES', properties });
  }
}
