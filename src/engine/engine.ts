import type { LocalCopies } from '../storage/storage.js';
import type { Columns, ColumnType } from './columns.js';
import type { Dialect } from './dialect.js';

export type { Columns, ColumnType };

/** Numbers are numbers, and times are ISO 8601 UTC text. */
export type Row = Record<string, unknown>;

export interface DataFile {
  /** As `Storage.locate` gives it. */
  location: string;
  partitionValues: Record<string, string | null>;
  /** How to get it, if it is not on this machine and the engine may have been opened without them. */
  copies?: LocalCopies;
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
  /** The values of `partitionBy`, where all rows are known to share them. They must be safe in a folder's name. */
  partition?: Record<string, string>;
  /** Columns whose bounds are worth recording. */
  indexed: readonly string[];
}

/** Runs SQL over Parquet files and writes new ones. It never commits. */
export interface Engine {
  readonly dialect: Dialect;
  /** A query for the rows of these files. With `withFile`, the column `_file` holds each row's location. */
  scan(files: readonly DataFile[], columns: Readonly<Record<string, string | object>>, withFile?: boolean): string;
  /** A query for the `source` and `line` of every line in a spool file. */
  scanSpool(file: SpoolFile): string;
  /** Names a query, without running it. */
  createView(name: string, query: string): Promise<void>;
  /** Runs a query and keeps its rows under `name`. Resolves to their count. */
  materialize(name: string, query: string): Promise<number>;
  /** Names rows that are made in TypeScript. They may come from `stream`. */
  load(name: string, columns: Columns, batches: AsyncIterable<Iterable<Row>> | Row[][]): Promise<void>;
  /** Frees everything that `createView` and `materialize` have named. */
  dropTemp(): Promise<void>;
  rows<T = Row>(query: string): Promise<T[]>;
  /** Many rows, a few at a time, as JSON would give them. Nothing else may run until they are all taken. */
  stream<T = Row>(query: string, orderBy?: string): AsyncIterable<Iterable<T>>;
  write(query: string, target: WriteTarget): Promise<WrittenFile[]>;
  /** An engine on the same resources with names of its own, which can run at the same time. */
  session(): Promise<Engine>;
  close(): Promise<void>;
}

/** A text file of one record a line. A record from any source but the first ends in `SPOOL_SEPARATOR` and its number. */
export interface SpoolFile {
  location: string;
  sources: readonly string[];
  /** No line has more bytes. */
  longestLine: number;
}

/** A control character, which JSON text cannot hold. */
export const SPOOL_SEPARATOR = '\x1e';
