import type { Row } from '../../engine/engine.js';
import { sameValues } from '../../engine/sql.js';
import { autoCompact } from '../../lake/compact.js';
import type { Workspace } from '../../lake/lake.js';
import { rowCount } from '../../lake/stored-table.js';
import { SECOND } from '../../support/duration.js';
import { isoMicros, toMicros } from '../../support/time.js';
import { type LookupPlan, pauseId, readId } from './plan.js';
import type { Failure } from './request.js';

/** What a kill can cost. A commit for each reply would hold a fast API to the speed of the disk. */
const LONGEST_UNSAVED = SECOND;
const MOST_UNSAVED_CHARACTERS = 16 << 20;

const REPLY = { __place: 'long', reply: 'string', fetched_at: 'timestamp' } as const;
const FAILURE = {
  __place: 'long',
  http_status: 'long',
  error: 'string',
  tries: 'long',
  failed_at: 'timestamp',
} as const;

const now = () => isoMicros(toMicros(Date.now()));

/** Stores what became of the keys in `due`. */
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
    private readonly batchId: string,
    /** Called if replies cannot be saved. `save` then rejects with the reason. */
    private readonly onFault: () => void,
  ) {}

  async addReply(place: number, reply: string): Promise<void> {
    this.unsaved.push({ __place: place, reply, fetched_at: now() });
    this.fetched++;
    this.characters += reply.length;
    if (this.characters > MOST_UNSAVED_CHARACTERS) return this.save();
    this.timer ??= setTimeout(() => this.save().catch(this.onFault), LONGEST_UNSAVED);
  }

  addFailure(place: number, { error, http_status }: Pick<Failure, 'error' | 'http_status'>, wasTried = true): void {
    this.failures.push({ __place: place, http_status, error, tries: Number(wasTried), failed_at: now() });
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
   * Replaces the errors table, and then, if every key was tried, notes how far the source was read. So a failure
   * that a kill loses is met again.
   */
  async finish({ standing, pausedUntil, isComplete }: { standing: number; pausedUntil: number; isComplete: boolean }) {
    const { replies, errors, config, snapshot, changed } = this.plan;
    let failed = await errors.snapshot();
    const before = rowCount(failed?.files ?? []);
    if (
      !failed ||
      this.failures.length > 0 ||
      standing < before ||
      (before > 0 && this.fetched > 0) ||
      pausedUntil > this.plan.pausedUntil
    ) {
      const add = before + this.failures.length > 0 ? await this.writeFailures() : [];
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
    await engine.load('answered', REPLY, [rows]);
    const add = await replies.write(
      engine,
      `select *, ${engine.dialect.text(this.batchId)} as batch_id from answered join due using (__place)`,
    );
    const change = { operation: 'WRITE', add, metrics: { rowsAdded: rows.length } };
    await autoCompact(this.workspace, replies, await replies.commit(await replies.snapshot(), change));
  }

  private async writeFailures() {
    const [engine, { replies, errors, config }] = [await this.workspace.engine(), this.plan];
    const sql = engine.dialect;
    const key = config.key.map(sql.name).join(', ');
    await engine.load('failed', FAILURE, [this.failures]);
    return errors.write(
      engine,
      `with fresh as (
        select ${key}, http_status, error, tries * (attempts + 1) as attempts, ${sql.text(this.batchId)} as batch_id, failed_at
        from failed join due using (__place)
      ),
      settled as (select ${key} from fresh union all select ${key} from (${await replies.scanLatest(engine)}))
      select * from fresh
      union all
      select * from standing anti join settled on ${sameValues(sql, 'standing', 'settled', config.key)}`,
    );
  }
}
