import type { Millis } from '../support/time.js';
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
  createdTime?: Millis | null;
}

export interface Transaction {
  appId: string;
  version: number;
  lastUpdated?: Millis | null;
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
  remove?: RemoveFile;
}

/** Names the first required field that is missing or of the wrong type. */
export function invalidField({ protocol, metaData, txn, add, remove }: Action): string | undefined {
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

/** Drops unknown fields, and normalizes those that are null or missing. */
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
