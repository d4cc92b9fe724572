import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { defaultConfig } from '../../src/config/config.js';
import { Lake, queryRows, runAll, runStages } from '../../src/index.js';
import { scratchFolder } from './scratch.js';

/** `at('10:03')` or `at('10:03:20.5')` is that time on 2 March 2026, in UTC. */
export const at = (clock) => `2026-03-02T${clock.length === 5 ? `${clock}:00` : clock}Z`;

const event =
  (event_type, defaults) =>
  (clock, fields = {}) => ({ event_type, timestamp: at(clock), application_id: 'api', ...defaults, ...fields });

export const firing = event('alert', { host_id: 'h1', alert_type: 'cpu_high' });
export const resolve = event('alert', { host_id: 'h1', alert_type: 'cpu_high', status: 'resolved' });
export const metric = event('metric', { host_id: 'h1', metric_name: 'cpu_percent', metric_value: 50 });
export const log = event('log', { host_id: 'h1', log_level: 'ERROR' });
export const deployment = event('deployment', {});

/** Strings go in as they are. */
export const jsonl = (records) =>
  records.map((each) => `${typeof each === 'string' ? each : JSON.stringify(each)}\n`).join('');

/** The defaults with these sections laid over them. Durations are milliseconds. */
export function configWith(folder, settings = {}) {
  const config = { ...defaultConfig(), lake: folder };
  // Tests run side by side on small data, where a second thread only waits.
  config.engine.threads = 1;
  for (const [key, value] of Object.entries(settings)) {
    config[key] = typeof value === 'object' && !Array.isArray(value) ? { ...config[key], ...value } : value;
  }
  return config;
}

/** A lake in a scratch folder. Every call opens it afresh, as a new process would. */
export function testLake(settings = {}, folder = join(scratchFolder(), 'lake')) {
  const messages = [];
  const reporter = { progress() {}, note: (text) => messages.push(text), warn: (text) => messages.push(text) };
  const open = (more = {}, options = {}) =>
    new Lake(configWith(folder, { ...settings, ...more }), { reporter, ...options });
  let landed = 0;
  const lake = {
    folder,
    messages,
    open,
    path: (name) => join(folder, 'landing', name),
    /** Writes a file into the landing folder, from records, text or bytes. */
    land(content, name = `file-${landed++}.jsonl`) {
      mkdirSync(dirname(lake.path(name)), { recursive: true });
      writeFileSync(lake.path(name), Array.isArray(content) ? jsonl(content) : content);
      return lake.path(name);
    },
    append: (name, content) => appendFileSync(lake.path(name), Array.isArray(content) ? jsonl(content) : content),
    run: (more = {}, options = {}) => runAll(open(more), options),
    stages: (stages, more = {}, options = {}) => runStages(open(more), stages, options),
    ingest: async (options = {}, more = {}) => (await runStages(open(more), ['ingest'], options)).ingest,
    rows: async (sql) => (await queryRows(open(), sql)).rows,
    column: async (sql) => (await lake.rows(sql)).map((row) => Object.values(row)[0]),
    /** All of a table but its bookkeeping columns, in a fixed order. */
    table: (name) => lake.rows(`select columns('^[^_]') from ${name} order by all`),
    async versions() {
      const opened = open();
      await opened.resolve();
      const versionOf = async (table) => [table.name, (await opened.table(table).snapshot())?.version ?? null];
      return Object.fromEntries(await Promise.all(opened.definitions.map(versionOf)));
    },
  };
  return lake;
}
