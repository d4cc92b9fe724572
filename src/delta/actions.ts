import type { AddFile, RemoveFile } from './types.js';

export interface Protocol {
  minReaderVersion: number;
  minWriterVersion: number;
  readerFeatures?: string[] | null;
  writerFeatures?: string[] | null;
}

export interface Metadata {
  id: string;
  name?: string | null;
  description?: string | null;
  format: { provider: string; options?: Record<string, string> | null };
  schemaString: string;
  partitionColumns: readonly string[];
  configuration?: Record<string, string> | null;
  createdTime?: number | null;
}

export interface Transaction {
  appId: string;
  version: number;
  lastUpdated?: number | null;
}

export interface Tombstone extends RemoveFile {
  extendedFileMetadata?: boolean;
  partitionValues?: Record<string, string | null>;
  size?: number;
}

/** Free-form in the protocol, so other writers may put anything here. */
export type CommitInfo = Record<string, unknown>;

/** A line of a commit, or a row of a checkpoint. One key is set; unknown ones are ignored. */
export interface Action {
  commitInfo?: CommitInfo;
  protocol?: Protocol;
  metaData?: Metadata;
  txn?: Transaction;
  add?: AddFile;
  remove?: Tombstone;
}

/** Names the first required field that is missing or of the wrong type. */
export function flawOf({ protocol, metaData, txn, add, remove }: Action): string | undefined {
  if (add && typeof add.path !== 'string') return 'add.path';
  if (add && typeof add.size !== 'number') return 'add.size';
  if (remove && typeof remove.path !== 'string') return 'remove.path';
  if (txn && typeof txn.appId !== 'string') return 'txn.appId';
  if (txn && typeof txn.version !== 'number') return 'txn.version';
  if (protocol && typeof protocol.minReaderVersion !== 'number') return 'protocol.minReaderVersion';
  if (protocol && typeof protocol.minWriterVersion !== 'number') return 'protocol.minWriterVersion';
  if (metaData && typeof metaData.id !== 'string') return 'metaData.id';
  return undefined;
}

/** Keeps the fields that we know, and gives each kind of absence one spelling. */
export function normalizeAdd(add: AddFile): AddFile {
  const file: AddFile = {
    path: add.path,
    partitionValues: normalizePartitionValues(add.partitionValues),
    size: add.size,
    modificationTime: add.modificationTime ?? 0,
    dataChange: add.dataChange !== false,
  };
  if (typeof add.stats === 'string') file.stats = add.stats;
  if (add.tags) file.tags = add.tags;
  return file;
}

/** The protocol reads an empty string as null. */
export function normalizePartitionValues(values: AddFile['partitionValues'] | undefined): AddFile['partitionValues'] {
  const normalized = { ...values };
  for (const column in normalized) normalized[column] ||= null;
  return normalized;
}
