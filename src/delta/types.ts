import type { Millis } from '../support/time.js';

/** A top-level column. `type` is Delta's name (`string`, `long`, `double`, `timestamp`, …) or a nested type's JSON. */
export interface Field {
  name: string;
  type: string | object;
  nullable: boolean;
  metadata: Record<string, unknown>;
}

/** Timestamp bounds are ISO 8601 text, cut to the millisecond. */
export interface FileStats {
  numRecords: number;
  minValues?: Record<string, unknown>;
  maxValues?: Record<string, unknown>;
  nullCount?: Record<string, unknown>;
}

/** An `add` action, as the log holds it. */
export interface AddFile {
  /** A URI, usually relative to the table's folder. */
  path: string;
  partitionValues: Record<string, string | null>;
  size: number;
  modificationTime: Millis;
  dataChange: boolean;
  /** `FileStats` as JSON text. */
  stats?: string;
  tags?: Record<string, string | null>;
}

/** A `remove` action, also called a tombstone. */
export interface RemoveFile {
  path: string;
  dataChange: boolean;
  deletionTimestamp?: Millis;
  extendedFileMetadata?: boolean;
  partitionValues?: Record<string, string | null>;
  size?: number;
}

/** A Parquet file in the table's folder that is not yet committed. Its path is relative to that folder, as on disk. */
export interface NewFile {
  path: string;
  size: number;
  partitionValues: Record<string, string | null>;
  stats: FileStats;
}

/** A table at one version. */
export interface Snapshot {
  version: number;
  /** Differs for a table that was deleted and made again. */
  tableId: string;
  fields: readonly Field[];
  partitionColumns: readonly string[];
  properties: Readonly<Record<string, string>>;
  files: readonly AddFile[];
  /** The latest `txn` version of each application id. */
  transactions: ReadonlyMap<string, number>;
}

/** One atomic change. */
export interface Change {
  /** Such as WRITE, MERGE, DELETE or OPTIMIZE. A WRITE that removes nothing counts as a blind append. */
  operation: string;
  /** Required for a new table. For an existing one, fields that it lacks are appended. */
  schema?: { fields: readonly Field[]; partitionColumns: readonly string[]; description?: string };
  /** The schema takes the place of the table's own. The change must then remove every file. */
  replacesSchema?: boolean;
  /** Merged into the table's properties. */
  properties?: Record<string, string>;
  add?: readonly NewFile[];
  remove?: readonly AddFile[];
  /** False where the rows stay the same, as in compaction. Default true. */
  dataChange?: boolean;
  transactions?: Record<string, number>;
  /** Kept as `commitInfo.operationParameters`. */
  parameters?: Record<string, string>;
  /** Kept, as text, in `commitInfo.operationMetrics`. */
  metrics?: Record<string, number>;
}

/** What one version did. */
export interface Commit {
  version: number;
  timestamp: Millis;
  operation: string | undefined;
  parameters: Record<string, string>;
  metrics: Record<string, string>;
  added: readonly AddFile[];
  removed: readonly RemoveFile[];
}

export type CommitResult = { committed: true; snapshot: Snapshot } | { committed: false; conflict: string };
