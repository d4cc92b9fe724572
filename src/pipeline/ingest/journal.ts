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
 * then names that page in a `txn`: this is the commit point, and a page that no commit names counts for nothing.
 * The rejects are committed last, by the next run if need be.
 */

const FOLDER = `${bronzeEvents.name}/_sources`;
const TRANSACTION = 'alertpipe.ingest';
/** After this many pages of changes, one holds the whole ledger. */
const LONGEST_CHAIN = 32;
const IDS_PER_BATCH = 2 ** 20;

interface Page {
  /** The page that this one adds to; absent if it is whole. */
  parent?: number;
  entries: LedgerEntries;
  rejects: NewFile[];
  /** The paths of reject files that those replace. */
  replaced?: string[];
}

export class Journal {
  /** The ledger as it is stored. */
  entries: LedgerEntries = {};
  /** Entries that account for no new record, such as a file's new name. They need no commit. */
  private sightings: LedgerEntries = {};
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
      // A reader that holds no lock can be overtaken by a run that clears old pages.
      else if ((await table.snapshot())?.version !== journal.bronze?.version) return Journal.open(lake);
      else throw journal.damaged(`${id}.json`, 'is missing');
    }
    journal.sightings = (await journal.read<LedgerEntries>(`${journal.head}.seen.json`)) ?? {};
    for (const { entries } of [...journal.chain, { entries: journal.sightings }])
      Object.assign(journal.entries, entries);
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

  async note(entries: LedgerEntries): Promise<void> {
    if (Object.keys(entries).length === 0 || !this.bronze) return;
    Object.assign(this.entries, entries);
    Object.assign(this.sightings, entries);
    await this.lake.storage.put(`${FOLDER}/${this.head}.seen.json`, JSON.stringify(this.sightings));
  }

  async commit(change: Change, entries: LedgerEntries, rejects: NewFile[], replaced?: string[]): Promise<void> {
    const { storage } = this.lake;
    Object.assign(this.entries, entries);
    const isWhole = this.chain.length === 0 || this.chain.length >= LONGEST_CHAIN;
    const page: Page = isWhole
      ? { entries: this.entries, rejects, replaced }
      : { parent: this.head, entries: { ...this.sightings, ...entries }, rejects, replaced };
    // The random part keeps apart the pages of writers that race, or that died before their commit.
    const id = (Math.floor(this.head / IDS_PER_BATCH) + 1) * IDS_PER_BATCH + randomInt(IDS_PER_BATCH);

    await storage.seal(rejects.map(({ path }) => `${bronzeRejects.name}/${path}`));
    await storage.put(`${FOLDER}/${id}.json`, JSON.stringify(page));
    this.bronze = await this.lake
      .table(bronzeEvents)
      .commit(this.bronze, { ...change, transactions: { ...change.transactions, [TRANSACTION]: id } });
    [this.chain, this.sightings] = [isWhole ? [page] : [...this.chain, page], {}];
    await this.finish();
    for (const name of isWhole ? await storage.names(FOLDER) : []) {
      if (Number.parseInt(name, 10) < id || isTemporaryName(name)) await storage.delete(`${FOLDER}/${name}`);
    }
  }

  /** Commits the last batch's rejects, unless that is done. */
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
