import { readFile } from 'node:fs/promises';
import type { Config } from '../config/config.js';
import type { TableConfig } from '../config/custom.js';
import { decodeText } from '../support/encoding.js';
import { codeOf, messageOf } from '../support/errors.js';
import type { DerivedTable, Table } from '../tables/table.js';
import { columnFaults, storedColumns } from './columns.js';
import { bind } from './parameters.js';
import { lacksColumn, type Problems, unknownParameters } from './problems.js';
import type { SchemaCache } from './schema-cache.js';
import { sqlTable } from './sql-table.js';
import type { Outline } from './syntax.js';

/** A table's SQL file, parsed but not yet bound to what it reads. */
export class SqlFile {
  private constructor(
    readonly name: string,
    readonly table: TableConfig,
    readonly text: string,
    readonly outline: Outline,
  ) {}

  static async read(name: string, table: TableConfig, schemaCache: SchemaCache, problems: Problems) {
    const text = await readFile(table.sql).then(decodeText, (error: unknown) => {
      const cause = codeOf(error) === 'ENOENT' ? `there is no file ${table.sql}` : `${table.sql}: ${messageOf(error)}`;
      return problems.add(['tables', name, 'sql'], `${cause}. "sql" names a file, from the config file's folder.`);
    });
    if (text === undefined) return undefined;
    const outline = await schemaCache.outline(text);
    for (const fault of outline.faults) problems.inFile(table.sql, fault);
    return new SqlFile(name, table, text, outline);
  }

  /** Returns the table whenever its columns are known, even with problems, so that its readers can be checked too. */
  async define(
    reads: readonly Table[],
    isTimed: (table: Table) => boolean,
    { config, schemaCache, problems }: { config: Config; schemaCache: SchemaCache; problems: Problems },
  ): Promise<DerivedTable | undefined> {
    const { name, table, text } = this;
    if (this.outline.faults.length + unknownParameters(text, config).length > 0) return undefined;
    const columns = await schemaCache.describe(bind(text, config.params), reads);
    if (!Array.isArray(columns)) return problems.inFile(table.sql, columns);
    for (const message of columnFaults(columns)) problems.inFile(table.sql, { line: 1, message });

    const report = (key: string, message?: string) => problems.add(['tables', name, key], message);
    const shape = { name, columns: storedColumns(columns, table.time) };
    for (const column of table.key ?? []) report('key', lacksColumn(shape, column));
    if (table.time && shape.columns[table.time] !== 'timestamp') {
      const notTime = `"${table.time}" of ${name} is no timestamp. Cast it in the SQL: cast(… as timestamptz).`;
      report('time', lacksColumn(shape, table.time) ?? notTime);
    }
    for (const input of table.whole ?? [])
      if (!reads.some((each) => each.name === input)) report('whole', `${name} does not read "${input}".`);

    const mayFollow = table.mode !== 'full' && table.time !== undefined;
    const timed = reads.filter((each) => mayFollow && isTimed(each) && !table.whole?.includes(each.name));
    const mixing = this.mixesTimes(timed);
    if (table.mode === 'range' && timed.length === 0)
      report('mode', `${name} reads no table by its time, so mode range has nothing to follow. Use mode full.`);
    if (table.mode === 'range' && mixing) {
      const fix =
        'Say which with "grain", "before" or "after" ("before: 0" if only the same instant), or use mode full.';
      report('mode', `${name} uses ${mixing}, so a row may depend on other times than its own. ${fix}`);
    }
    const followed = mixing ? [] : timed;
    return sqlTable({ name, config: table, text, params: config.params, columns, reads, followed });
  }

  /** The construct, such as GROUP BY, that combines rows of different times, unless the config bounds their distance. */
  private mixesTimes(timed: readonly Table[]): string | undefined {
    const { grain, before, after } = this.table;
    const { combines, hasJoin, reads } = this.outline;
    if ((grain ?? before ?? after) !== undefined) return undefined;
    const isJoined = hasJoin && reads.filter(({ name }) => timed.some((table) => table.name === name)).length > 1;
    return combines ?? (isJoined ? 'a join of tables that both have a time' : undefined);
  }
}
