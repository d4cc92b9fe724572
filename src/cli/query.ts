import { createReadStream, createWriteStream, existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Option } from 'commander';
import type { Config } from '../config/config.js';
import type { DuckDbEngine } from '../engine/duckdb/engine.js';
import { type QueryOptions, querying } from '../queries/query.js';
import { UsageError } from '../support/errors.js';
import { defineCommand } from './command.js';
import { TEXT_FORMATS } from './output/rows.js';
import { readTime } from './time-flags.js';

type Format = keyof typeof TEXT_FORMATS | 'parquet' | 'arrow';

export default defineCommand<{ format?: Format; output?: string; asOf?: string }>({
  name: 'query',
  summary: "run SQL (DuckDB's dialect) over the tables",
  arguments: [['<SQL>', 'one SELECT statement']],
  options: [
    new Option('--format <FORMAT>', 'default: table').choices([...Object.keys(TEXT_FORMATS), 'parquet', 'arrow']),
    new Option('-o, --output <FILE>', 'write to this file, not to stdout'),
    new Option(
      '--as-of <WHEN>',
      'read the tables as they were at a time (2026-03-02T08:00Z, or an age such as 2h) or one table at a version',
    ),
  ],
  settings: ['engine'],
  examples: [
    'alertpipe query "select alert_type, count(*) from gold_incidents group by all"',
    'alertpipe query "from platinum_incidents" --format parquet -o incidents.parquet',
  ],

  async run({ lake, json, config, reporter }, [sql = ''], { format = json ? 'json' : 'table', output, asOf }) {
    const isTerminal = !output && process.stdout.isTTY;
    if (isTerminal && (format === 'parquet' || format === 'arrow'))
      throw new UsageError(`${format} is binary. Add --output FILE.`);
    const hasForeignTables = (await lake.tableNames()).length > lake.definitions.length;
    if (!(await lake.exists()) && !hasForeignTables)
      reporter.note(`Nothing has been ingested into ${config.lake} yet.`);
    if (output && !existsSync(dirname(output)))
      throw new UsageError(
        `Cannot write ${output}: there is no folder ${dirname(output)}. Create it, or change --output.`,
      );
    await querying(lake, sql, { asOf: pointInTime(asOf, config) }, async (engine, folder) => {
      const content =
        format === 'parquet' || format === 'arrow'
          ? binary(engine, sql, format, folder)
          : TEXT_FORMATS[format](engine.pages(sql), isTerminal);
      // Fetch the first chunk before opening the file, so that a failing query does not truncate it.
      const first = await content.next();
      const all = async function* () {
        if (!first.done) yield first.value;
        yield* content;
      };
      await (output ? pipeline(all, createWriteStream(output)) : pipeline(all, process.stdout, { end: false }));
    });
  },
});

async function* binary(
  engine: DuckDbEngine,
  sql: string,
  format: 'parquet' | 'arrow',
  folder: string,
): AsyncGenerator<Uint8Array> {
  const file = join(folder, 'result.parquet');
  await engine.exportParquet(sql, file);
  if (format === 'parquet') yield* createReadStream(file);
  else yield (await import('parquet-wasm/node')).readParquet(await readFile(file)).intoIPCStream();
}

function pointInTime(text: string | undefined, config: Config): QueryOptions['asOf'] {
  if (text === undefined) return undefined;
  const version = /^v?(\d{1,7})$/.exec(text)?.[1];
  return version ? { version: Number(version) } : { timestamp: readTime('--as-of', text, config) };
}
