import { DeltaTable } from '../delta/table.js';
import type { PointInTime } from '../delta/time-travel.js';
import type { Snapshot } from '../delta/types.js';
import type { DuckDbEngine } from '../engine/duckdb/engine.js';
import type { Row } from '../engine/engine.js';
import { AlertpipeError, messageOf, UsageError } from '../support/errors.js';
import type { Lake } from './lake.js';

export interface QueryOptions {
  /** Read the tables as they were at a time, or at a version. */
  asOf?: PointInTime;
}

/** Runs `work` with the tables that `query` mentions defined, each at one snapshot. */
export function querying<T>(
  lake: Lake,
  query: string,
  { asOf }: QueryOptions,
  work: (engine: DuckDbEngine, folder: string) => Promise<T>,
): Promise<T> {
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const names = await lake.tableNames();
    const isListing = /information_schema|duckdb_(views|columns)|show\s+(all\s+)?tables/i.test(query);
    for (const name of names.filter((each) => isListing || mentions(query, each))) {
      const definition = lake.definitions.find((table) => table.name === name);
      const table = new DeltaTable(lake.storage, name);
      const latest = await table.snapshot();
      const snapshot = latest && asOf ? await table.snapshotAt(asOf) : latest;
      if (snapshot) await engine.define(name, scanSnapshot(engine, table, snapshot));
      else if (definition) await engine.define(name, engine.scan([], definition.columns));
    }
    try {
      return await work(engine, workspace.folder);
    } catch (error) {
      throw explain(error, names);
    }
  });
}

export function queryRows<T = Row>(
  lake: Lake,
  query: string,
  options: QueryOptions = {},
): Promise<{ columns: string[]; rows: T[] }> {
  return querying(lake, query, options, async (engine) => {
    const result = { columns: [] as string[], rows: [] as T[] };
    for await (const { columns, rows } of engine.pages(query)) {
      result.columns = columns;
      for (const row of rows)
        result.rows.push(Object.fromEntries(columns.map((name, index) => [name, row[index]])) as T);
    }
    return result;
  });
}

function mentions(query: string, name: string): boolean {
  return new RegExp(`(?<!\\w)${name.replace(/\W/g, '.')}(?!\\w)`, 'i').test(query);
}

function scanSnapshot(engine: DuckDbEngine, table: DeltaTable, { files, fields }: Snapshot): string {
  const located = files.map((file) => ({ location: table.locate(file), partitionValues: file.partitionValues }));
  return engine.scan(located, Object.fromEntries(fields.map(({ name, type }) => [name, type])));
}

function explain(error: unknown, tables: string[]): unknown {
  const message = messageOf(error).replace(/^Failed to \w+ statements?: /, '');
  const missing = /Table with name (.+) does not exist/.exec(message)?.[1];
  if (missing) return new UsageError(`There is no table "${missing}". The tables are ${tables.join(', ')}.`);
  if (/^(Parser|Binder|Catalog) Error/.test(message)) return new UsageError(message);
  if (/No files found/.test(message))
    return new AlertpipeError(`${message}. The version that needs it has been vacuumed.`);
  return /^[\w ]+ Error: /.test(message) ? new AlertpipeError(message) : error;
}
