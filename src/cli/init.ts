import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { findConfigFile } from '../config/load.js';
import { UsageError } from '../support/errors.js';
import { defineCommand } from './command.js';
import { displayPath } from './output/run.js';

const SCHEMA = fileURLToPath(new URL('../../alertpipe.schema.json', import.meta.url));

const TEMPLATE = `# Every key is optional. \`alertpipe validate\` checks this file.

lake: lake

dedup:
  window: 5m # firings of one alert within it become one incident
correlate:
  lookback: 1h # how far before an alert evidence counts

# With no model, the built-in rules analyze.
# analyze:
#   model: qwen3:8b

# Files to use as tables: CSV, JSON or Parquet.
# dimensions:
#   services: services.csv

# Their columns, shown with each incident.
# context:
#   - { table: services, on: application_id, columns: [owner, runbook] }

# Tables of your own, each one SELECT. The modes are full, range and merge.
# tables:
#   noisy_services: { sql: noisy_services.sql, mode: full }

# Values for $name in SQL. --param least=20 overrides one.
# params:
#   least: 10

# Rules for the rows of any table. The actions are warn, drop and fail.
# expectations:
#   silver_alerts:
#     - { name: has_host, condition: host_id is not null, action: warn }
`;

export default defineCommand<{ config?: string }>({
  name: 'init',
  summary: 'write a short commented config',
  arguments: [['[FOLDER]', 'where to put alertpipe.yaml (default: here)']],
  standalone: true,
  readsOwnConfig: true,

  async run({ print }, [folder = '.'], { config }) {
    const file = resolve(folder, config ?? findConfigFile({}, folder) ?? 'alertpipe.yaml');
    if (existsSync(file))
      throw new UsageError(`${displayPath(file)} exists, and is left as it is. Move it away to start over.`);
    if (!/\.ya?ml$/i.test(file))
      throw new UsageError(`${displayPath(file)}: init writes YAML. Choose a name that ends in .yaml.`);
    await mkdir(dirname(file), { recursive: true });
    await writeFile(file, `# yaml-language-server: $schema=${schemaFrom(dirname(file))}\n${TEMPLATE}`, { flag: 'wx' });
    print({ file }, () => `Wrote ${displayPath(file)}. Edit it, then check it with \`alertpipe validate\`.`);
  },
});

/**
 * A relative path if the package is installed inside the project, which works in every checkout; otherwise a file URL.
 */
function schemaFrom(folder: string): string {
  const path = relative(folder, SCHEMA);
  return path.startsWith('..') ? pathToFileURL(SCHEMA).href : `./${path.replaceAll(sep, '/')}`;
}
