import type { Mark } from './cursor.js';

/** What is known of one file. */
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
  /** The half line after the mark waited too long and is in the rejects. */
  tailRejected?: boolean;
}

/** Entries by path. One whose path now holds other content is kept under its digest, since it may turn up again. */
export type LedgerEntries = Record<string, LedgerEntry>;

/** All that has been read into Bronze, found by path or by content. */
export class Ledger {
  private readonly entries: Map<string, LedgerEntry>;
  private changed = new Set<string>();
  private byHead: { ending: Index; passing: Index } | undefined;

  constructor(entries: LedgerEntries = {}) {
    this.entries = new Map(Object.entries(entries));
  }

  at(path: string): LedgerEntry | undefined {
    return this.entries.get(path);
  }

  /** Entries whose marks may be a beginning of content with these heads. */
  within(heads: readonly number[]): LedgerEntry[] {
    return heads.flatMap((head) => [...(this.index().ending.get(head) ?? [])]);
  }

  /** Entries whose marks may begin with such content, oldest first. */
  around(heads: readonly number[]): LedgerEntry[] {
    return [...(this.index().passing.get(heads.at(-1) ?? 0) ?? [])];
  }

  /** The other paths that now hold this entry's content. */
  relatives({ path, lineage, mark }: LedgerEntry): string[] {
    const kin = this.around(mark?.heads ?? []).filter((other) => other.lineage === lineage && other.path !== path);
    return kin.filter((other) => this.at(other.path) === other).map((other) => other.path);
  }

  /** With `retire`, what the path held before stays known. */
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
    if (!this.byHead) {
      this.byHead = { ending: new Map(), passing: new Map() };
      for (const entry of this.entries.values()) for (const bucket of this.bucketsOf(entry)) bucket.add(entry);
    }
    return this.byHead;
  }

  private bucketsOf({ mark }: LedgerEntry): Set<LedgerEntry>[] {
    if (!mark) return [];
    const { ending, passing } = this.index();
    return [bucket(ending, mark.heads.at(-1) ?? 0), ...mark.heads.map((head) => bucket(passing, head))];
  }
}

type Index = Map<number, Set<LedgerEntry>>;

function bucket(index: Index, head: number): Set<LedgerEntry> {
  const entries = index.get(head) ?? new Set();
  index.set(head, entries);
  return entries;
}
