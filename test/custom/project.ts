import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildDeclared, Lake, loadConfig, runStages } from '../../src/index.js';
import { at, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

export const record = (clock, fields = {}) => ({ event_type: 'record', timestamp: at(clock), ...fields });

/** A folder with a config, its files and a lake. A table's `sql` is given as text, and written to a file. */
export function project(settings, files = {}) {
  const folder = scratchFolder();
  const lake = testLake({}, join(folder, 'lake'));
  const reporter = {
    progress() {},
    note: (text) => lake.messages.push(text),
    warn: (text) => lake.messages.push(text),
  };
  const write = (name, content) => writeFileSync(join(folder, name), content);
  const configure = ({ tables = {}, ...rest }) => {
    for (const [name, { sql }] of Object.entries(tables)) write(`${name}.sql`, sql);
    const named = Object.entries(tables).map(([name, table]) => [name, { ...table, sql: `${name}.sql` }]);
    write('alertpipe.yaml', JSON.stringify({ ...rest, tables: Object.fromEntries(named) }, null, 2));
  };
  const open = async (params = []) =>
    new Lake(await loadConfig({ file: 'alertpipe.yaml', cwd: folder, params }), { reporter });
  for (const [name, content] of Object.entries(files)) write(name, content);
  configure(settings);
  return {
    ...lake,
    folder,
    write,
    configure,
    open,
    stages: async (stages) => runStages(await open(), stages),
    build: async ({ params = [], ...options } = {}) => (await buildDeclared(await open(params), [], options)).tables,
    async ingest(records) {
      lake.land(records);
      return (await runStages(await open(), ['ingest'])).ingest;
    },
  };
}
