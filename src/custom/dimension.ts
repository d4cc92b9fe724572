import { stat } from 'node:fs/promises';
import type { Config } from '../config/config.js';
import { duckdbDialect as sql } from '../engine/duckdb/dialect.js';
import { faultOf, type SqlFault } from '../engine/duckdb/faults.js';
import { scanParquetInOrder } from '../engine/duckdb/scan.js';
import type { Engine } from '../engine/engine.js';
import { TableFailure } from '../lake/failure.js';
import { messageOf } from '../support/errors.js';
import { type DerivedTable, NO_TIME } from '../tables/table.js';
import { conversions, storedColumns } from './columns.js';
import { columnNames, DimensionFault, openDimension, parseDimension } from './dimension-file.js';
import type { Problems } from './problems.js';
import { describeQuery, type SchemaCache } from './schema-cache.js';

/** A file as a table of the lake. Its hash is one of the table's settings, so editing it rebuilds the table. */
export async function dimensionTable(
  name: string,
  config: Config,
  schemaCache: SchemaCache,
  problems: Problems,
): Promise<DerivedTable | undefined> {
  const file = config.dimensions[name] ?? '';
  const stats = await stat(file).catch(() => undefined);
  if (!stats?.isFile())
    return problems.add(['dimensions', name], `there is no file ${file}. Paths start at the config file's folder.`);
  const { timezone, date_order, decimal, encoding } = config.ingest;
  const spelling = { timezone, date_order, decimal, encoding };
  const found = await schemaCache.get(
    ['dimension', file, stats.size, stats.mtimeMs, stats.ctimeMs, spelling],
    (engine) => load(file, config, engine).then(({ digest, columns }) => ({ digest, columns }), faultIn),
  );
  if ('message' in found) return problems.inFile(file, found);

  return {
    name,
    file,
    layer: 'silver',
    description: 'One row for each record of a dimension file.',
    columns: found.columns,
    time: NO_TIME,
    key: [],
    isCore: true,
    settings: () => ({ revision: 1, content: found.digest, spelling }),
    inputs: () => ({}),
    async build({ engine }) {
      const loaded = await load(file, config, async () => engine).catch(() => undefined);
      if (loaded?.digest !== found.digest) throw new TableFailure(name, `${file} changed during this run. Run again.`);
      return loaded.query(engine);
    },
  };
}

async function load(file: string, config: Config, engine: () => Promise<Engine>) {
  const { digest, bytes } = await openDimension(file);
  if (bytes) {
    const { columns, rows } = parseDimension(bytes, config.ingest);
    const query = (into: Engine) => into.load('dimension', columns, [rows]).then(() => 'select * from dimension');
    return { digest, columns, query };
  }
  const given = await describeQuery(await engine(), scanParquetInOrder(file));
  const names = columnNames(given.map(({ name }) => name));
  const renamed = given.map(({ type }, index) => ({ name: names[index] || `column_${index + 1}`, type }));
  const columns = storedColumns(renamed);
  const source = `(${scanParquetInOrder(file)}) as given(${renamed.map(({ name }) => sql.name(name)).join(', ')})`;
  return { digest, columns, query: async () => `select ${conversions(renamed, columns)} from ${source}` };
}

function faultIn(error: unknown): SqlFault {
  if (error instanceof DimensionFault) return { line: error.line, message: error.message };
  const message = messageOf((error as Error).cause ?? error).replace('--date-order', 'ingest.date_order:');
  return faultOf(message.replace('--decimal', 'ingest.decimal:'));
}
