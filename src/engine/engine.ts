import type { Dialect } from './dialect.js';

/** Delta's names for the types that our tables use. */
export type ColumnType = 'string' | 'long' | 'integer' | 'double' | 'boolean' | 'timestamp' | 'date';

/** Column names in order, with their types. */
export type Columns = Readonly<Record<string, ColumnType>>;

/** Numbers are numbers, and times are ISO 8601 UTC text. */
export type Row = Record<string, unknown>;

export interface DataFile {
  /** As `Storage.locate` gives it. */
  location: string;
  partitionValues: Record<string, string | null>;
}

export interface WrittenFile {
  /** Relative to the folder that was written to. */
  path: string;
  size: number;
  partitionValues: Record<string, string | null>;
  stats: {
    numRecords: number;
    minValues: Record<string, unknown>;
    maxValues: Record<string, unknown>;
    nullCount: Record<string, number>;
  };
}

export interface WriteTarget {
  folder: string;
  columns: Columns;
  partitionBy: readonly string[];
  /** Columns whose bounds are worth recording. */
  indexed: readonly string[];
}

/** Runs SQL over Parquet files and writes new ones. It never commits. */
export interface Engine {
  readonly dialect: Dialect;
  /** A query for the rows of these files. With `withFile`, the column `_file` holds each row's location. */
  scan(files: readonly DataFile[], columns: Readonly<Record<string, string | object>>, withFile?: boolean): string;
  /** A query for the `source` and `line` of every line in these spool files. */
  scanSpool(files: readonly string[]): string;
  /** Names a query, without running it. */
  define(name: string, query: string): Promise<void>;
  /** Runs a query and keeps its rows under `name`. Resolves to their count. */
  keep(name: string, query: string): Promise<number>;
  /** Adds rows made in TypeScript to the table `name`, which `keep` has made. */
  append(name: string, columns: Columns, rows: readonly Row[]): Promise<void>;
  /** Frees everything that `define` and `keep` have named. */
  forget(): Promise<void>;
  rows<T = Row>(query: string): Promise<T[]>;
  write(query: string, target: WriteTarget): Promise<WrittenFile[]>;
  close(): Promise<void>;
}

/** A spool file is a run of sections: this mark, the source's name as JSON, a line break, then the lines. */
export const SPOOL_SECTION_MARK = '\x1e';
