import { appendFileSync, existsSync, writeFileSync } from 'node:fs';
import { mkdir, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type * as duckdb from '@duckdb/node-api';
import type { EngineConfig } from '../../config/config.js';
import type { LocalCopies } from '../../storage/storage.js';
import { AlertpipeError, messageOf } from '../../support/errors.js';
import { stringifyWellFormed } from '../../support/json.js';
import type { DeltaColumns } from '../columns.js';
import type { Columns, DataFile, Engine, Row, WriteTarget, WrittenFile } from '../engine.js';
import { duckdbDialect } from './dialect.js';
import { filesRead, scanFiles, scanJson, scanParquetInOrder, scanSpool } from './scan.js';
import { api, toPlain } from './values.js';
import { type CopiedFile, copyStatement, describeFile, outputFolder, PARQUET_OPTIONS } from './write.js';

let sessions = 0;

export interface ResultPage {
  columns: string[];
  rows: unknown[][];
}

export class DuckDbEngine implements Engine {
  readonly dialect = duckdbDialect;
  readonly scanSpool = scanSpool;
  private readonly temporary = new Map<string, 'table' | 'view'>();
  private readonly interrupt = () => this.connection.interrupt();

  private constructor(
    private readonly instance: duckdb.DuckDBInstance,
    /** The schema that holds a session's temporary names. Undefined for the main connection. */
    private readonly schema: string | undefined,
    private readonly connection: duckdb.DuckDBConnection,
    private readonly workFolder: string,
    private readonly signal: AbortSignal | undefined,
    private copies: LocalCopies | undefined,
  ) {
    signal?.addEventListener('abort', this.interrupt);
  }

  /** `workFolder` must exist. DuckDB spills there what does not fit in memory. */
  static async open(
    config: EngineConfig,
    workFolder: string,
    signal?: AbortSignal,
    copies?: LocalCopies,
  ): Promise<DuckDbEngine> {
    const instance = await api.DuckDBInstance.create(':memory:', {
      memory_limit: config.memory_limit,
      threads: String(config.threads ?? threadsThatFit(config.memory_limit)),
      temp_directory: join(workFolder, 'spill'),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
      preserve_insertion_order: 'false',
      enable_external_file_cache: 'false',
    });
    const connection = await instance.connect();
    // DuckDB parallelizes by row group, and at the default size a whole day's incidents would go to one thread.
    await connection.run(`
      set global TimeZone = 'UTC'; set global Calendar = 'gregorian';
      attach ':memory:' as work (row_group_size 8192); use work`);
    return new DuckDbEngine(instance, undefined, connection, workFolder, signal, copies);
  }

  async session(): Promise<DuckDbEngine> {
    const [schema, connection] = [`session_${++sessions}`, await this.instance.connect()];
    await connection.run(`create schema work.${schema}; use work.${schema}`);
    return new DuckDbEngine(this.instance, schema, connection, this.workFolder, this.signal, this.copies);
  }

  /** Whether DuckDB has spilled to disk. If it has, it must be closed before its work folder is removed. */
  get hasSpilled(): boolean {
    return existsSync(join(this.workFolder, 'spill'));
  }

  scan(files: readonly DataFile[], columns: DeltaColumns, withFile?: boolean): string {
    this.copies ??= files[0]?.copies;
    const local = files.map((file) => ({ ...file, location: this.copies?.place(file.location) ?? file.location }));
    return scanFiles(local, columns, withFile);
  }

  async createView(name: string, query: string): Promise<void> {
    await this.create('view', name, query);
  }

  async materialize(name: string, query: string): Promise<number> {
    return Number((await this.create('table', name, query)).getRows()[0]?.[0]);
  }

  // In both directions, JSON text crosses to and from DuckDB much faster than a call for each value.
  async load(name: string, columns: Columns, batches: AsyncIterable<Iterable<Row>> | Row[][]): Promise<void> {
    const file = join(this.workFolder, `${this.schema ?? 'main'}.${name}.jsonl`);
    writeFileSync(file, '');
    let text = '';
    for await (const rows of batches) {
      for (const row of rows) {
        text += `${stringifyWellFormed(row)}\n`;
        if (text.length < 64_000) continue;
        appendFileSync(file, text);
        text = '';
      }
    }
    appendFileSync(file, text);
    await this.materialize(name, scanJson(file, columns));
  }

  async *stream<T = Row>(query: string, orderBy?: string): AsyncGenerator<Iterable<T>> {
    await this.copies?.fetch(filesRead(query));
    const texts = `select to_json(each) from (${query}) as each${orderBy ? ` order by ${orderBy}` : ''}`;
    const result = await this.connection
      .run(texts)
      .catch((error) => Promise.reject(this.signal?.reason ?? explain(error)));
    for await (const chunk of result) {
      this.signal?.throwIfAborted();
      yield parseEach<T>(chunk.getColumnVector(0));
    }
  }

  async dropTemp(): Promise<void> {
    const drops = [...this.temporary].map(([name, kind]) => `drop ${kind} ${this.dialect.name(name)}`);
    this.temporary.clear();
    if (drops.length > 0) await this.run(drops.join('; '));
  }

  async rows<T = Row>(query: string): Promise<T[]> {
    const result = await this.run(query);
    const names = result.columnNames();
    return result.getRows().map((values) => toRow(names, values.map(toPlain)) as T);
  }

  async write(query: string, target: WriteTarget): Promise<WrittenFile[]> {
    await mkdir(outputFolder(target), { recursive: true });
    const copied = (await this.run(copyStatement(query, target))).getRowObjectsJS() as unknown as CopiedFile[];
    for (const { filename } of copied.filter(({ count }) => count === 0n)) await rm(filename);
    return copied.filter(({ count }) => count > 0n).map((file) => describeFile(file, target));
  }

  /** Streams a user's query. There is always a first page, for its column names. */
  async *pages(query: string): AsyncGenerator<ResultPage> {
    await this.run('set preserve_insertion_order = true');
    const result = await (await this.prepareReading(query)).stream();
    const columns = result.deduplicatedColumnNames();
    yield { columns, rows: [] };
    for await (const chunk of result) {
      this.signal?.throwIfAborted();
      yield { columns, rows: chunk.getRows().map((values) => values.map(toPlain)) };
    }
    await this.run('set preserve_insertion_order = false');
  }

  async exportParquet(query: string, file: string): Promise<void> {
    await this.prepareReading(query);
    await this.createView('exported', query);
    await this.run('set preserve_insertion_order = true');
    await this.run(`copy exported to ${this.dialect.text(file)} (${PARQUET_OPTIONS})`);
  }

  /** On a connection of its own, since it runs beside other work. */
  async parquetToJsonLines(from: string, to: string): Promise<void> {
    const connection = await this.instance.connect();
    try {
      const rows = await connection.stream(
        `select json_merge_patch('{}', to_json(each)) from (${scanParquetInOrder(from)}) as each`,
      );
      writeFileSync(to, '');
      for await (const chunk of rows) appendFileSync(to, `${chunk.getColumnValues(0).join('\n')}\n`);
    } finally {
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.interrupt);
    if (this.schema) await this.connection.run(`use work.main; drop schema ${this.schema} cascade`).catch(() => {});
    this.connection.closeSync();
    if (!this.schema) this.instance.closeSync();
  }

  private async prepareReading(query: string): Promise<duckdb.DuckDBPreparedStatement> {
    await this.copies?.fetch(filesRead(query));
    const statements = await this.connection.extractStatements(query);
    const statement = statements.count === 1 ? await statements.prepare(0) : undefined;
    if (statement?.statementType !== api.StatementType.SELECT) {
      throw new AlertpipeError('a query is one SELECT statement; it cannot change the lake.');
    }
    return statement;
  }

  private async create(kind: 'table' | 'view', name: string, query: string): Promise<duckdb.DuckDBResultReader> {
    const result = await this.run(`create or replace ${kind} ${this.dialect.name(name)} as ${query}`);
    this.temporary.set(name, kind);
    return result;
  }

  private async run(statement: string): Promise<duckdb.DuckDBResultReader> {
    if (this.copies) await this.copies.fetch(filesRead(statement));
    this.signal?.throwIfAborted();
    const began = performance.now();
    try {
      return await this.connection.runAndReadAll(statement);
    } catch (error) {
      this.signal?.throwIfAborted();
      throw explain(error);
    } finally {
      if (process.env.ALERTPIPE_PROFILE) logTime(began, `${this.schema ?? 'main'} ${statement}`);
    }
  }
}

/** Parses lazily, so that each row can be freed before the garbage collector has to copy it. */
function* parseEach<T>(texts: duckdb.DuckDBVector): Generator<T> {
  for (let index = 0; index < texts.itemCount; index++) yield JSON.parse(String(texts.getItem(index)));
}

function logTime(began: number, statement: string): void {
  const [from, took] = [began, performance.now() - began].map((time) => time.toFixed(0).padStart(6));
  console.error(`${from} ms ${took} ms  ${statement.slice(0, 300).replace(/\s+/g, ' ').slice(0, 100)}`);
}

function toRow(names: readonly string[], values: readonly unknown[]): Row {
  const row: Row = {};
  for (const [index, name] of names.entries()) row[name] = values[index];
  return row;
}

/** Each thread needs memory of its own, so many cores under a small limit would run out. */
function threadsThatFit(memoryLimit: string): number {
  const megabytes = Number.parseFloat(memoryLimit) * (/g/i.test(memoryLimit) ? 1e3 : /t/i.test(memoryLimit) ? 1e6 : 1);
  return Math.max(1, Math.min(availableParallelism(), Math.floor(megabytes / 250)));
}

function explain(error: unknown): unknown {
  const [message = ''] = messageOf(error).split('\n');
  if (/out of memory/i.test(message)) {
    return new AlertpipeError(`${message} Raise --memory-limit or lower --threads, and run again; nothing is lost.`);
  }
  if (/no space left|quota|file too large/i.test(message)) {
    return new AlertpipeError(`${message}. Free some disk space and run again; nothing is lost.`);
  }
  return message.startsWith('IO Error') ? new AlertpipeError(`${message}. Check that file and run again.`) : error;
}
