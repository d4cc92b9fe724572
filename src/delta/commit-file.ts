import type { Millis } from '../support/time.js';
import { type Action, invalidField, normalizeAdd } from './actions.js';
import { parseObject } from './json.js';
import { commitName, type DeltaLog } from './log.js';
import type { Commit } from './types.js';

export interface CommitFile {
  version: number;
  bytes: Uint8Array;
  actions: Action[];
}

export function encodeCommit(version: number, actions: Action[]): CommitFile {
  return { version, actions, bytes: Buffer.from(actions.map((action) => `${JSON.stringify(action)}\n`).join('')) };
}

export async function readCommit(log: DeltaLog, version: number): Promise<CommitFile | undefined> {
  const name = commitName(version);
  const bytes = await log.read(name);
  if (!bytes) return undefined;
  const actions: Action[] = [];
  for (const [index, line] of new TextDecoder().decode(bytes).split('\n').entries()) {
    if (line.trim() === '') continue;
    const action = parseObject<Action>(line);
    if (!action) throw log.damaged(`line ${index + 1} of ${name} is not a JSON object`);
    const invalid = invalidField(action);
    if (invalid) throw log.damaged(`line ${index + 1} of ${name} has no valid ${invalid}`);
    actions.push(action);
  }
  if (actions.length === 0) throw log.damaged(`${name} is empty`);
  return { version, bytes, actions };
}

/** Versions `first` to `last`; undefined if any is gone. */
export async function readCommits(log: DeltaLog, first: number, last: number): Promise<CommitFile[] | undefined> {
  const commits = [];
  for (let version = first; version <= last; version++) {
    const commit = await readCommit(log, version);
    if (!commit) return undefined;
    commits.push(commit);
  }
  return commits;
}

/** The time that the writer recorded. Unlike the file's own, it survives a copy of the lake. */
export function recordedTime({ actions }: CommitFile): Millis | undefined {
  const info = actions.find((action) => action.commitInfo)?.commitInfo;
  const time = info?.inCommitTimestamp ?? info?.timestamp;
  return typeof time === 'number' ? time : undefined;
}

export async function describeCommit(log: DeltaLog, commit: CommitFile): Promise<Commit> {
  const { version, actions } = commit;
  const info = actions.find((action) => action.commitInfo)?.commitInfo;
  return {
    version,
    timestamp: recordedTime(commit) ?? (await log.modifiedAt(commitName(version))) ?? 0,
    operation: typeof info?.operation === 'string' ? info.operation : undefined,
    parameters: stringValues(info?.operationParameters),
    metrics: stringValues(info?.operationMetrics),
    added: actions.flatMap(({ add }) => (add ? [normalizeAdd(add)] : [])),
    removed: actions.flatMap(({ remove }) => (remove ? [{ ...remove, dataChange: remove.dataChange !== false }] : [])),
  };
}

/** Converts every value to a string. Spark's DESCRIBE HISTORY fails on other types, which some writers use. */
export function stringValues(values: unknown): Record<string, string> {
  const entries = typeof values === 'object' && values !== null ? Object.entries(values) : [];
  return Object.fromEntries(
    entries.map(([key, value]) => [key, typeof value === 'string' ? value : JSON.stringify(value)]),
  );
}
