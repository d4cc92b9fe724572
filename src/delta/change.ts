import { randomUUID } from 'node:crypto';
import type { Millis } from '../support/time.js';
import type { Action, CommitInfo } from './actions.js';
import { recordedTime, stringValues } from './commit-file.js';
import { isBlindAppend } from './conflicts.js';
import { assertWritable, OUR_PROTOCOL, unsupported } from './features.js';
import { toAddFile } from './files.js';
import { cannotCommit, changedMetadata, fieldsAfter, firstMetadata } from './metadata.js';
import { decodePath } from './paths.js';
import { isAppendOnly } from './properties.js';
import type { TableState } from './state.js';
import type { AddFile, Change, Field, NewFile, RemoveFile } from './types.js';

/** The actions that apply `change` to `state`. Throws if the table's rules forbid it. */
export function actionsFor(table: string, state: TableState | undefined, change: Change): Action[] {
  const { add = [], remove = [], dataChange = true, transactions = {} } = change;
  if (state) assertWritable(table, state.protocol);
  const fields = fieldsAfter(table, state, change);
  const metaData = state ? changedMetadata(table, state, change, fields) : firstMetadata(table, change, fields);
  if (state && dataChange && remove.length > 0 && isAppendOnly(state.snapshot)) {
    throw cannotCommit(table, 'delta.appendOnly forbids removing rows. Unset that table property');
  }
  if (dataChange && add.length > 0 && JSON.stringify(fields).includes('"delta.invariants":')) {
    throw unsupported('write to', table, ['invariants']);
  }
  const partitionColumns = state?.snapshot.partitionColumns ?? metaData?.partitionColumns ?? [];
  for (const file of add) assertMatchesSchema(table, file, fields, partitionColumns);
  assertDistinct(table, [...add.map(({ path }) => path), ...remove.map(({ path }) => decodePath(path))]);

  const now = Date.now();
  return [
    { commitInfo: commitInfo(state, change, now) },
    ...(state ? [] : [{ protocol: OUR_PROTOCOL }]),
    ...(metaData ? [{ metaData }] : []),
    ...Object.entries(transactions).map(([appId, version]) => ({ txn: { appId, version, lastUpdated: now } })),
    // Use the path exactly as its add action has it, since some readers match the two byte for byte.
    ...remove.map((file) => ({ remove: tombstone(state?.files.get(decodePath(file.path)) ?? file, dataChange, now) })),
    ...add.map((file) => ({ add: toAddFile(file, dataChange) })),
  ];
}

function commitInfo(state: TableState | undefined, change: Change, now: Millis): CommitInfo {
  const previous = (state?.lastCommit && recordedTime(state.lastCommit)) ?? 0;
  return {
    // Time travel needs times that rise, even if the clock is set back.
    timestamp: Math.max(now, previous + 1),
    operation: change.operation,
    operationParameters: change.parameters ?? {},
    operationMetrics: stringValues(change.metrics),
    readVersion: state?.snapshot.version,
    isBlindAppend: isBlindAppend(change),
    engineInfo: 'alertpipe',
    txnId: randomUUID(),
  };
}

function tombstone({ path, partitionValues, size }: AddFile, dataChange: boolean, now: Millis): RemoveFile {
  return { path, deletionTimestamp: now, dataChange, extendedFileMetadata: true, partitionValues, size };
}

function assertMatchesSchema(
  table: string,
  file: NewFile,
  fields: readonly Field[],
  partitionColumns: readonly string[],
): void {
  const given = Object.keys(file.partitionValues);
  if (given.length !== partitionColumns.length || !partitionColumns.every((column) => given.includes(column))) {
    const layouts = `(${given.join(', ')}), but the table by (${partitionColumns.join(', ')})`;
    throw cannotCommit(table, `${file.path} is partitioned by ${layouts}`);
  }
  for (const { name, nullable } of fields) {
    const hasNull = given.includes(name) ? !file.partitionValues[name] : Number(file.stats.nullCount?.[name]) > 0;
    if (hasNull && !nullable) throw cannotCommit(table, `${file.path} has nulls in the NOT NULL column "${name}"`);
  }
}

function assertDistinct(table: string, paths: readonly string[]): void {
  const seen = new Set<string>();
  for (const path of paths) {
    if (seen.has(path)) throw cannotCommit(table, `the change names ${path} twice`);
    seen.add(path);
  }
}
