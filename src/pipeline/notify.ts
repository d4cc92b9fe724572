import { setTimeout as sleep } from 'node:timers/promises';
import type { Analyzer } from '../analysis/analyzer.js';
import type { Lake } from '../lake/lake.js';
import { createNotifier, type Notifier, type NotifySummary } from '../notify/index.js';
import { SECOND } from '../support/duration.js';
import { AlertpipeError } from '../support/errors.js';
import { questionsQuery } from './analyze/questions.js';

/** While a model is being asked, its answers are looked for this often. */
const POLL_INTERVAL = SECOND;

/** A notifier whose messages carry this analyzer's answers. Undefined if there is no destination. */
export function notifierFor(lake: Lake, analyzer: Analyzer): Notifier | undefined {
  return createNotifier(lake, analyzer.model ? (sql) => questionsQuery(sql, analyzer, lake.config) : undefined);
}

/** The passes of notification in one run. A pass that fails stops nothing else, and `finish` reports the last one. */
export class NotifyPasses {
  private summary: NotifySummary = { sent: 0, waiting: 0, error: null };
  private fault: AlertpipeError | undefined;

  constructor(private readonly notify: () => Promise<NotifySummary>) {}

  async once(): Promise<void> {
    try {
      const latest = await this.notify();
      [this.summary, this.fault] = [{ ...latest, sent: this.summary.sent + latest.sent }, undefined];
    } catch (error) {
      if (!(error instanceof AlertpipeError)) throw error;
      this.fault = error;
    }
  }

  /** Posts again and again until `work` ends, and then once more, so that each answer goes out when it comes. */
  async during<T>(work: Promise<T>, interruption?: AbortSignal): Promise<T> {
    const ending = new AbortController();
    const end = () => ending.abort();
    work.then(end, end);
    try {
      while (!ending.signal.aborted) {
        await sleep(POLL_INTERVAL, undefined, { signal: ending.signal }).catch(() => {});
        if (!interruption?.aborted) await this.once();
      }
    } catch (error) {
      await work;
      if (!interruption?.aborted) throw error;
    }
    return work;
  }

  finish(): NotifySummary {
    if (this.fault) throw this.fault;
    return this.summary;
  }
}
