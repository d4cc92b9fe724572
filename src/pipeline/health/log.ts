import { RunFailure } from '../../lake/failure.js';
import { Lake } from '../../lake/lake.js';
import { Masker } from '../../sources/events/mask.js';
import { SECOND } from '../../support/duration.js';
import { messageOf } from '../../support/errors.js';
import { shorten } from '../../support/text.js';
import { isoMillis } from '../../support/time.js';
import type { RunSummary } from '../stages.js';
import { type FinishedRun, type RunStatus, updateHealth } from './health-file.js';
import { partialReason } from './partial-reason.js';
import { RunRecord } from './record.js';
import { storeRuns } from './store.js';

const BETWEEN_SAVES = 30 * SECOND;
const LONGEST_ERROR = 500;

/** Records one run and saves it at once. */
export function recorded<T extends RunSummary>(
  lake: Lake,
  stages: readonly string[],
  work: (run: RunRecord) => Promise<T>,
): Promise<T> {
  const log = new HealthLog(lake);
  return log.record(stages, work).finally(() => log.save());
}

/** Records runs, and saves them in the health file and the health tables. */
export class HealthLog {
  private waiting: FinishedRun[] = [];
  private saving = Promise.resolve();
  /** With no signal, so that an interrupted run is recorded too. */
  private readonly writer: Lake;

  constructor(private readonly lake: Lake) {
    const { config, reporter, storage } = lake;
    this.writer = new Lake({ ...config, engine: { ...config.engine, threads: 1 } }, { reporter, storage });
  }

  async record<T extends RunSummary>(stages: readonly string[], work: (run: RunRecord) => Promise<T>): Promise<T> {
    const run = new RunRecord(this.lake);
    try {
      const result = await work(run);
      const reason = partialReason(result);
      run.complete(result.tables);
      this.finish(run, stages, reason ? 'partial' : 'done', reason);
      return result;
    } catch (error) {
      if (error instanceof RunFailure) run.complete((error.summary as Partial<RunSummary>).tables ?? {});
      run.hasChanges = true;
      this.finish(run, stages, 'failed', messageOf(error));
      throw error;
    }
  }

  /** Never fails: the data is committed, and a run's own failure is the one to report. */
  save(): Promise<void> {
    this.saving = this.saving.then(async () => {
      const runs = this.waiting;
      this.waiting = [];
      try {
        if (runs.length === 0 || !(await this.writer.exists())) return;
        await this.writer.writing('health', async (workspace) => {
          await updateHealth(this.writer, runs);
          await storeRuns(workspace, runs);
        });
      } catch (error) {
        if (runs.at(-1)?.status !== 'failed')
          this.lake.reporter.warn(`The record of this run is incomplete, but its data is safe: ${messageOf(error)}`);
      }
    });
    return this.saving;
  }

  /** Saves on a timer, for `--watch`. Returns a function that stops the timer and saves what is left. */
  saveRegularly(): () => Promise<void> {
    const timer = setInterval(() => this.save(), BETWEEN_SAVES).unref();
    return () => {
      clearInterval(timer);
      return this.save();
    };
  }

  private finish(run: RunRecord, stages: readonly string[], ending: RunStatus, error?: string): void {
    const status = ending !== 'done' && this.lake.signal?.aborted ? 'interrupted' : ending;
    // A run that failed for want of the key is recorded too.
    const masker = new Masker({ ...this.lake.config.ingest.mask, key_env: undefined });
    // Only the first line is kept, since the others may quote users' rows.
    const brief = (text?: string | null) =>
      text ? shorten(masker.text(text.split('\n')[0] ?? ''), LONGEST_ERROR) : null;
    const tables = [...run.tables.values()];
    const now = Date.now();
    this.waiting.push({
      run_id: run.id,
      stages,
      started_at: isoMillis(run.startedAt),
      finished_at: isoMillis(now),
      duration_ms: now - run.startedAt,
      status,
      error: brief(error),
      tables: (run.hasChanges || tables.some((work) => work.error) ? tables : []).map((work) => ({
        ...work,
        parameters: masker.value(work.parameters),
        error: brief(work.error),
      })),
    });
  }
}
