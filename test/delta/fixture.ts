import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Action } from '../../src/delta/actions.js';
import { commitName } from '../../src/delta/log.js';
import { DeltaTable } from '../../src/delta/table.js';
import type { Change, CommitResult, Field, NewFile, Snapshot } from '../../src/delta/types.js';
import { LocalStorage } from '../../src/storage/local.js';
import { scratchFolder } from '../support/scratch.js';

export const field = (name: string, type = 'string', nullable = true): Field => ({
  name,
  type,
  nullable,
  metadata: {},
});

export const SCHEMA = { fields: [field('id', 'long')], partitionColumns: [] };

export const pathsOf = (snapshot: Snapshot | undefined) => snapshot?.files.map(({ path }) => path).sort();

export function committed(result: CommitResult): Snapshot {
  if (!result.committed) throw new Error(`unexpected conflict: ${result.conflict}`);
  return result.snapshot;
}

/** A table in a scratch folder. Its data files are not Parquet, since delta/ never opens them. */
export class Fixture {
  readonly storage = new LocalStorage(scratchFolder());
  readonly table = this.reopen();
  readonly folder = this.storage.locate('t');

  /** As another process would see it. */
  reopen(): DeltaTable {
    return new DeltaTable(this.storage, 't');
  }

  write(path: string, content: string | Uint8Array): void {
    mkdirSync(dirname(join(this.folder, path)), { recursive: true });
    writeFileSync(join(this.folder, path), content);
  }

  file(path: string, traits: Partial<NewFile> = {}): NewFile {
    this.write(path, 'data');
    return { path, size: 4, partitionValues: {}, stats: { numRecords: 1 }, ...traits };
  }

  async commit(change: Partial<Change> = {}): Promise<Snapshot> {
    const base = await this.table.snapshot();
    return committed(
      await this.table.commit(base, { operation: 'WRITE', schema: base ? undefined : SCHEMA, ...change }),
    );
  }

  /** Commits the file `f<version>` in each version up to `last`. */
  async growTo(last: number): Promise<void> {
    for (let version = ((await this.table.snapshot())?.version ?? -1) + 1; version <= last; version++) {
      await this.commit({ add: [this.file(`f${version}`)] });
    }
  }

  logFile(name: string | number): string {
    return join(this.folder, '_delta_log', typeof name === 'number' ? commitName(name) : name);
  }

  logNames(): string[] {
    return readdirSync(this.logFile('')).sort();
  }

  actions(version: number): Action[] {
    const lines = readFileSync(this.logFile(version), 'utf8').trim().split('\n');
    return lines.map((line) => JSON.parse(line));
  }

  /** A commit as another writer would leave it. */
  foreignCommit(version: number, ...actions: object[]): void {
    this.write(`_delta_log/${commitName(version)}`, actions.map((action) => JSON.stringify(action)).join('\n'));
  }
}

export function foreignAdd(path: string, traits: object = {}) {
  return { add: { path, partitionValues: {}, size: 4, modificationTime: 1, dataChange: true, ...traits } };
}
