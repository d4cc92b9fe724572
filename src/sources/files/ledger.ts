import type { Mark } from './cursor.js';

/** How far one file was read. This is stored in the journal, so its keys must not change. */
export interface LedgerEntry {
  path: string;
  /** The file's stamp when it was opened. */
  stamp: string;
  /** Nothing was left to read at that stamp. */
  done: boolean;
  mark?: Mark;
  /** Shared by the files that are one file renamed, copied, compressed or grown. */
  lineage: string;
  /** The `_source_file` values under which its records are stored. */
  names: string[];
  /** The partial line after the mark timed out, and is in the rejects. */
  tailRejected?: boolean;
}

/** Entries by path. When a path gets new content, the old entry moves to `#digest`, as it may turn up renamed. */
export type LedgerEntries = Record<string, LedgerEntry>;

/** All that has been read into Bronze, found by path or by content. */
export class Ledger {
  private readonly entries: Map<string, LedgerEntry>;
  private changed = new Set<string>();
  private indexes: { byLastHead: Index; byAnyHead: Index } | undefined;

  constructor(entries: LedgerEntries = {}) {
    this.entries = new Map(Object.entries(entries));
  }

  at(path: string): LedgerEntry | undefined {
    return this.entries.get(path);
  }

  /** Candidates for files that were read earlier and that content with these heads continues. */
  prefixesOf(heads: readonly number[]): LedgerEntry[] {
    return heads.flatMap((head) => [...(this.index().byLastHead.get(head) ?? [])]);
  }

  /** Candidates for files that begin with such content, oldest first. */
  extensionsOf(heads: readonly number[]): LedgerEntry[] {
    return [...(this.index().byAnyHead.get(heads.at(-1) ?? 0) ?? [])];
  }

  /** The other paths that now hold this entry's content. */
  copiesOf({ path, lineage, mark }: LedgerEntry): string[] {
    const copies = this.extensionsOf(mark?.heads ?? []).filter(
      (other) => other.lineage === lineage && other.path !== path,
    );
    return copies.filter((other) => this.at(other.path) === other).map((other) => other.path);
  }

  /** Saves an entry. With `retire`, the path's previous entry is kept under its digest. */
  record(entry: LedgerEntry, { retire }: { retire: boolean }): void {
    const old = this.at(entry.path);
    if (JSON.stringify(old) === JSON.stringify(entry)) return;
    if (old?.mark && retire) this.set(`#${old.mark.digest}`, { ...old });
    this.set(entry.path, entry);
  }

  /** The entries that changed since the last call. */
  takeChanges(): LedgerEntries {
    const changes = [...this.changed].map((key) => [key, this.entries.get(key)]);
    this.changed = new Set();
    return Object.fromEntries(changes);
  }

  private set(key: string, entry: LedgerEntry): void {
    const old = this.entries.get(key);
    if (old) for (const bucket of this.bucketsOf(old)) bucket.delete(old);
    for (const bucket of this.bucketsOf(entry)) bucket.add(entry);
    this.entries.set(key, entry);
    this.changed.add(key);
  }

  // Built on first use: a run that finds nothing new never needs it.
  private index() {
    if (!this.indexes) {
      this.indexes = { byLastHead: new Map(), byAnyHead: new Map() };
      for (const entry of this.entries.values()) for (const bucket of this.bucketsOf(entry)) bucket.add(entry);
    }
    return this.indexes;
  }

  private bucketsOf({ mark }: LedgerEntry): Set<LedgerEntry>[] {
    if (!mark) return [];
    const { byLastHead, byAnyHead } = this.index();
    return [bucket(byLastHead, mark.heads.at(-1) ?? 0), ...mark.heads.map((head) => bucket(byAnyHead, head))];
  }
}

type Index = Map<number, Set<LedgerEntry>>;

function bucket(index: Index, head: number): Set<LedgerEntry> {
  const entries = index.get(head) ?? new Set();
  index.set(head, entries);
  return entries;
}
