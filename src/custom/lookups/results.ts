import type { Snapshot } from '../../delta/types.js';
import type { Row } from '../../engine/engine.js';
import { sameValues } from '../../engine/sql.js';
import { autoCompact } from '../../lake/compact.js';
import type { Workspace } from '../../lake/lake.js';
import { rowCount } from '../../lake/stored-table.js';
import { SECOND } from '../../support/duration.js';
import { isoMillis, type Millis } from '../../support/time.js';
import type { KeyTables } from './keys.js';
import { type LookupPlan, pauseId, readId } from './plan.js';
import type { Failure } from './request.js';
import { FAILURE, REPLY } from './tables.js';

/** A crash loses the replies of at most this long. A commit for each reply would be slower than a fast API. */
const LONGEST_UNSAVED = SECOND;
const MOST_UNSAVED_CHARACTERS = 16 << 20;

/** Buffers the replies and failures of a run, and commits them. */
export class Results {
  fetched = 0;
  readonly failures: Row[] = [];
  private unsaved: Row[] = [];
  private characters = 0;
  private timer: NodeJS.Timeout | undefined;
  private saving = Promise.resolve();

  constructor(
    private readonly workspace: Workspace,
    private readonly plan: LookupPlan,
    private readonly keys: KeyTables,
    private readonly batchId: string,
    /** Called if replies cannot be saved. `save` then rejects with the reason. */
    private readonly onSaveError: () => void,
  ) {}

  async addReply(place: number, reply: string): Promise<void> {
    this.unsaved.push({ __place: place, reply, batch_id: this.batchId, fetched_at: isoMillis(Date.now()) });
    this.fetched++;
    this.characters += reply.length;
    if (this.characters > MOST_UNSAVED_CHARACTERS) return this.save();
    this.timer ??= setTimeout(() => this.save().catch(this.onSaveError), LONGEST_UNSAVED);
  }

  addFailure(place: number, { error, http_status }: Pick<Failure, 'error' | 'http_status'>, wasTried = true): void {
    const [attempts, failed_at] = [Number(wasTried), isoMillis(Date.now())];
    this.failures.push({ __place: place, http_status, error, attempts, batch_id: this.batchId, failed_at });
  }

  /** Commits the replies so far. The engine is free once it resolves. */
  save(): Promise<void> {
    const rows = this.unsaved;
    clearTimeout(this.timer);
    [this.unsaved, this.characters, this.timer] = [[], 0, undefined];
    if (rows.length > 0) this.saving = this.saving.then(() => this.append(rows));
    return this.saving;
  }

  /**
   * Rewrites the errors table, and only then, if every key was tried, records how far the source was read. After a
   * crash between the two, the keys are tried again.
   */
  async finish({ pausedUntil, isComplete }: { pausedUntil: Millis; isComplete: boolean }) {
    const { replies, errors, config, snapshot, changed } = this.plan;
    let failed = await errors.snapshot();
    const before = rowCount(failed?.files ?? []);
    const hasCleared = this.keys.unresolved.count < before || (before > 0 && this.fetched > 0);
    if (!failed || this.failures.length > 0 || hasCleared || pausedUntil > this.plan.pausedUntil) {
      const add = before + this.failures.length > 0 ? await this.writeFailures(failed) : [];
      const metrics = { rowsAdded: rowCount(add), rowsRemoved: before };
      const transactions = { [pauseId(config)]: pausedUntil };
      const change = { operation: 'MERGE', add, remove: failed?.files, transactions, metrics };
      failed = await autoCompact(this.workspace, errors, await errors.commit(failed, change));
    }
    const base = await replies.snapshot();
    const transactions =
      isComplete && changed.length > 0 ? { [readId(this.plan, failed)]: snapshot.version } : undefined;
    if (transactions || !base)
      await autoCompact(this.workspace, replies, await replies.commit(base, { operation: 'WRITE', transactions }));
  }

  private async append(rows: Row[]): Promise<void> {
    const [engine, { replies }] = [await this.workspace.engine(), this.plan];
    await engine.load('answered', { __place: 'long', ...REPLY }, [rows]);
    const add = await replies.write(engine, `select * from answered join ${this.keys.due.table} using (__place)`);
    const change = { operation: 'WRITE', add, metrics: { rowsAdded: rows.length } };
    await autoCompact(this.workspace, replies, await replies.commit(await replies.snapshot(), change));
  }

  private async writeFailures(base: Snapshot | undefined) {
    const [engine, { replies, errors, config }] = [await this.workspace.engine(), this.plan];
    const sql = engine.dialect;
    const key = config.key.map(sql.name).join(', ');
    await engine.load('failed', { __place: 'long', ...FAILURE }, [this.failures]);
    const failures = `
      with fresh as (
        select ${key}, http_status, error, failed.attempts * (due.attempts + 1) as attempts, batch_id, failed_at
        from failed join ${this.keys.due.table} as due using (__place)
      ),
      settled as (select ${key} from fresh union all select ${key} from (${await replies.scanLatest(engine)}))
      select * from fresh
      union all
      select * from ${this.keys.unresolved.table} as earlier anti join settled on ${sameValues(sql, 'earlier', 'settled', config.key)}`;
    return errors.writeWhole(
      engine,
      base,
      errors.withUserValues(engine, base, failures, base?.files ?? [], config.key),
    );
  }
}
