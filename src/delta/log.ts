import { posix } from 'node:path';
import type { Storage } from '../storage/storage.js';
import { AlertpipeError } from '../support/errors.js';
import type { Millis } from '../support/time.js';
import { parseObject } from './json.js';

export interface Checkpoint {
  version: number;
  /** File names, one for each part. */
  names: string[];
}

/** Everything in ascending order of version. */
export interface Listing {
  names: string[];
  commits: number[];
  /** Only those that have all their parts. */
  checkpoints: Checkpoint[];
  v2Checkpoints: number[];
}

const HINT = '_last_checkpoint';
const MAX_PARTS = 100_000;

const padded = (value: number, digits = 20) => String(value).padStart(digits, '0');

export const commitName = (version: number) => `${padded(version)}.json`;
export const checkpointName = (version: number) => `${padded(version)}.checkpoint.parquet`;

function partNames(version: number, parts: number): string[] {
  const name = (part: number) => `${padded(version)}.checkpoint.${padded(part, 10)}.${padded(parts, 10)}.parquet`;
  return Array.from({ length: Math.min(parts, MAX_PARTS) }, (_, index) => name(index + 1));
}

/** The files of one table's `_delta_log`. */
export class DeltaLog {
  constructor(
    readonly storage: Storage,
    readonly tableFolder: string,
  ) {}

  /** The table's location, for messages. */
  get address(): string {
    return this.storage.locate(this.tableFolder);
  }

  pathOf(name: string): string {
    return posix.join(this.tableFolder, '_delta_log', name);
  }

  read(name: string): Promise<Uint8Array | undefined> {
    return this.storage.read(this.pathOf(name));
  }

  async modifiedAt(name: string): Promise<Millis | undefined> {
    return (await this.storage.stat(this.pathOf(name)))?.modifiedAt;
  }

  async list(): Promise<Listing> {
    const names = (await this.storage.names(this.pathOf(''))).sort();
    const present = new Set(names);
    const listing: Listing = { names, commits: [], checkpoints: [], v2Checkpoints: [] };
    for (const name of names) {
      if (!/^\d{20}\./.test(name)) continue;
      const version = Number(name.slice(0, 20));
      const kind = name.slice(21);
      const total = /^checkpoint\.0{9}1\.(\d{10})\.parquet$/.exec(kind)?.[1];
      if (kind === 'json') listing.commits.push(version);
      else if (kind === 'checkpoint.parquet') listing.checkpoints.push({ version, names: [name] });
      else if (/^checkpoint\.[0-9a-f-]{36}\.(json|parquet)$/.test(kind)) listing.v2Checkpoints.push(version);
      else if (total) {
        const parts = partNames(version, Number(total));
        if (parts.every((part) => present.has(part))) listing.checkpoints.push({ version, names: parts });
      }
    }
    return listing;
  }

  /** The checkpoint that `_last_checkpoint` names. It may be old, or gone. */
  async readHint(): Promise<Checkpoint | undefined> {
    const text = new TextDecoder().decode(await this.read(HINT));
    const { version = -1, parts = 1 } = parseObject<{ version?: number; parts?: number }>(text) ?? {};
    if (!Number.isSafeInteger(version) || version < 0) return undefined;
    return { version, names: parts > 1 ? partNames(version, parts) : [checkpointName(version)] };
  }

  /** `size` counts actions, not bytes. */
  writeHint({ version, names }: Checkpoint, size: number): Promise<void> {
    const parts = names.length > 1 ? names.length : undefined;
    return this.storage.put(this.pathOf(HINT), JSON.stringify({ version, size, parts }));
  }

  damaged(problem: string): UnreadableLogError {
    return new UnreadableLogError(`The Delta log of ${this.address} is damaged: ${problem}. Restore it from a backup.`);
  }
}

export class UnreadableLogError extends AlertpipeError {}

/** For a `catch`: a damaged or unsupported log file counts as absent. */
export function ignoreUnreadable(error: unknown): undefined {
  if (!(error instanceof UnreadableLogError)) throw error;
}
