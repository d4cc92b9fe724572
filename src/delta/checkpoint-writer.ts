import type { Action } from './actions.js';
import { readCheckpoint } from './checkpoint-reader.js';
import { CHECKPOINT_SCHEMA } from './checkpoint-schema.js';
import { assertWritable } from './features.js';
import { loadLatest } from './load.js';
import { checkpointName, type DeltaLog, ignoreUnreadable } from './log.js';
import { tombstoneRetention } from './properties.js';
import type { TableState } from './state.js';

const KINDS = ['protocol', 'metaData', 'txn', 'add', 'remove'] as const;
const INT64_FIELDS = ['createdTime', 'version', 'lastUpdated', 'size', 'modificationTime', 'deletionTimestamp'];

/** Checkpoints the newest version and says which that was; undefined if there is no table. */
export async function writeCheckpoint(log: DeltaLog): Promise<{ tableId: string; version: number } | undefined> {
  const state = await loadLatest(log, { tombstones: true });
  if (!state) return undefined;
  assertWritable(log.address, state.protocol);
  const { tableId, version } = state.snapshot;
  const name = checkpointName(version);
  const checkpoint = { version, names: [name] };
  const groups = rowGroupsOf(state);
  const bytes = await encode(groups);
  let size = groups.flat().length;
  if (!(await log.storage.putIfAbsent(log.pathOf(name), bytes))) {
    const existing = await readCheckpoint(log, checkpoint, { tombstones: true }).catch(ignoreUnreadable);
    if (existing) size = existing.length;
    else await log.storage.put(log.pathOf(name), bytes);
  }
  await log.writeHint(checkpoint, size);
  return { tableId, version };
}

function rowGroupsOf({ protocol, metadata, transactions, files, tombstones, snapshot }: TableState): Action[][] {
  const expiry = Date.now() - tombstoneRetention(snapshot);
  const unexpired = [...(tombstones?.values() ?? [])].filter((remove) => (remove.deletionTimestamp ?? 0) > expiry);
  const format = { ...metadata.format, options: metadata.format?.options ?? {} };
  const groups: Action[][] = [
    [
      { protocol },
      { metaData: { ...metadata, format, configuration: snapshot.properties } },
      ...[...transactions.values()].map((txn) => ({ txn })),
    ],
    [...files.values()].map((add) => ({ add: { ...add, dataChange: false } })),
    unexpired.map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  return groups.filter((group) => group.length > 0);
}

async function encode(groups: Action[][]): Promise<Uint8Array> {
  const { parquetWriteBuffer } = await import('hyparquet-writer');
  const actions = groups.flat();
  const buffer = parquetWriteBuffer({
    schema: CHECKPOINT_SCHEMA,
    columnData: KINDS.map((name) => ({ name, data: actions.map((action) => toRow(action[name])), offsetIndex: false })),
    rowGroupSize: groups.map((group) => group.length),
  });
  return new Uint8Array(buffer);
}

function toRow(struct: object | undefined): object | null {
  if (!struct) return null;
  const row: Record<string, unknown> = { ...struct };
  for (const field of INT64_FIELDS) {
    const value = row[field];
    if (typeof value === 'number') row[field] = BigInt(Math.trunc(value));
  }
  return row;
}
