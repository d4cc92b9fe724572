import { randomInt } from 'node:crypto';
import type { Change, NewFile, Snapshot } from '../../delta/types.js';
import type { Lake } from '../../lake/lake.js';
import { rowCount } from '../../lake/stored-table.js';
import type { LedgerEntries } from '../../sources/files/ledger.js';
import { isTemporaryName } from '../../storage/storage.js';
import { AlertpipeError } from '../../support/errors.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { bronzeRejects } from '../../tables/bronze/bronze-rejects.js';

/*
 * Events, rejects and the ledger of what was read must change together, and Delta commits one table at a time.
 * So a batch first writes a journal page, with its ledger entries and the names of its reject files. Bronze's commit
 * then names that page in a `txn`: this is the commit point, and a page that no commit names is ignored.
 * The rejects are committed last, by the next run if need be.
 */

const FOLDER = `${bronzeEvents.name}/_sources`;
const TRANSACTION = 'alertpipe.ingest';
/** After this many incremental pages, the next one is a checkpoint that holds the whole ledger. */
const PAGES_PER_CHECKPOINT = 32;
const IDS_PER_BATCH = 2 ** 20;

interface Page {
  /** The page that this one adds to; absent in a checkpoint. */
  parent?: number;
  entries: LedgerEntries;
  rejects: NewFile[];
  /** The reject files that `rejects` replace, after `--retry-rejects`. */
  replaced?: string[];
}

export class Journal {
  entries: LedgerEntries = {};
  /** Ledger entries that add no record, such as a file's new name. They are saved without a Delta commit. */
  private seen: LedgerEntries = {};
  private chain: Page[] = [];

  private constructor(
    private readonly lake: Lake,
    public bronze: Snapshot | undefined,
  ) {}

  static async open(lake: Lake): Promise<Journal> {
    const table = lake.table(bronzeEvents);
    lake.table(bronzeRejects).pendingPaths = async () => (await Journal.open(lake)).rejects.map(({ path }) => path);
    const journal = new Journal(lake, await table.snapshot());
    for (let id = journal.head; id; id = journal.chain[0]?.parent ?? 0) {
      const page = await journal.read<Page>(`${id}.json`);
      if (page) journal.chain.unshift(page);
      // Without the lock (as in `status`), a concurrent run may have deleted old pages since Bronze was read.
      else if ((await table.snapshot())?.version !== journal.bronze?.version) return Journal.open(lake);
      else throw journal.damaged(`${id}.json`, 'is missing');
    }
    journal.seen = (await journal.read<LedgerEntries>(`${journal.head}.seen.json`)) ?? {};
    for (const { entries } of [...journal.chain, { entries: journal.seen }]) Object.assign(journal.entries, entries);
    return journal;
  }

  /** The last batch's files of rejects, which may not be committed yet. */
  get rejects(): NewFile[] {
    return this.chain.at(-1)?.rejects ?? [];
  }

  /** The id of the last page that was committed. It only grows. */
  get head(): number {
    return this.bronze?.transactions.get(TRANSACTION) ?? 0;
  }

  async saveSeen(entries: LedgerEntries): Promise<void> {
    if (Object.keys(entries).length === 0 || !this.bronze) return;
    Object.assign(this.entries, entries);
    Object.assign(this.seen, entries);
    await this.lake.storage.put(`${FOLDER}/${this.head}.seen.json`, JSON.stringify(this.seen));
  }

  async commit(change: Change, entries: LedgerEntries, rejects: NewFile[], replaced?: string[]): Promise<void> {
    const { storage } = this.lake;
    Object.assign(this.entries, entries);
    const isCheckpoint = this.chain.length === 0 || this.chain.length >= PAGES_PER_CHECKPOINT;
    const page: Page = isCheckpoint
      ? { entries: this.entries, rejects, replaced }
      : { parent: this.head, entries: { ...this.seen, ...entries }, rejects, replaced };
    // The random part stops racing or crashed writers from using the same page id.
    const id = (Math.floor(this.head / IDS_PER_BATCH) + 1) * IDS_PER_BATCH + randomInt(IDS_PER_BATCH);

    await storage.seal(rejects.map(({ path }) => `${bronzeRejects.name}/${path}`));
    await storage.put(`${FOLDER}/${id}.json`, JSON.stringify(page));
    this.bronze = await this.lake
      .table(bronzeEvents)
      .commit(this.bronze, { ...change, transactions: { ...change.transactions, [TRANSACTION]: id } });
    [this.chain, this.seen] = [isCheckpoint ? [page] : [...this.chain, page], {}];
    await this.finish();
    for (const name of isCheckpoint ? await storage.names(FOLDER) : []) {
      if (Number.parseInt(name, 10) < id || isTemporaryName(name)) await storage.delete(`${FOLDER}/${name}`);
    }
  }

  /** Commits the last batch's rejects, unless they are committed already. */
  async finish(): Promise<void> {
    const table = this.lake.table(bronzeRejects);
    const base = await table.snapshot();
    const { rejects } = this;
    const replaced = this.chain.at(-1)?.replaced ?? [];
    if (
      !this.bronze ||
      (base && (rejects.length + replaced.length === 0 || base.transactions.get(TRANSACTION) === this.head))
    )
      return;
    const add: NewFile[] = [];
    // Someone may have deleted the table to be rid of its rows.
    for (const file of rejects) if (await this.lake.storage.stat(`${table.name}/${file.path}`)) add.push(file);
    const remove = base?.files.filter(({ path }) => replaced.includes(path));
    await table.commit(base, {
      operation: 'WRITE',
      add,
      remove,
      metrics: { rowsAdded: rowCount(add) },
      transactions: { [TRANSACTION]: this.head },
    });
  }

  private async read<T>(name: string): Promise<T | undefined> {
    const bytes = await this.lake.storage.read(`${FOLDER}/${name}`);
    try {
      return bytes && JSON.parse(new TextDecoder().decode(bytes));
    } catch {
      throw this.damaged(name, 'is damaged');
    }
  }

  private damaged(name: string, how: string): AlertpipeError {
    return new AlertpipeError(
      `${this.lake.storage.locate(`${FOLDER}/${name}`)} ${how}. It records which input was read, so without it events ` +
        'could be stored twice. Restore it from a backup, or ingest into a new lake.',
    );
  }
}
