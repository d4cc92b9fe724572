import { setMaxListeners } from 'node:events';
import type { LookupConfig } from '../../config/lookups.js';
import { DAY, MINUTE, SECOND } from '../../support/duration.js';
import { retry } from '../../support/http/retry.js';
import { isoMillis, type Millis } from '../../support/time.js';
import { runWorkers } from '../../support/workers.js';
import type { RateLimiter } from './rate-limiter.js';
import type { Outcome, Request } from './request.js';

/** No jitter: the rate limiter already spaces the retries. */
const BACK_OFF = { first: 250, longest: 10 * SECOND, jitter: 0 };
/** A longer pause is left to a later run, since this one holds the lake's lock. */
const LONGEST_WAIT = MINUTE;
const LONGEST_PAUSE = DAY;
const MOST_FAILURES = 10;

/** Fetches many URLs at the rate that the config and the server allow, and stops if the server keeps failing. */
export class Fetcher {
  /** Why it gave up, if it did. */
  stopped: string | null = null;
  private readonly halting = new AbortController();
  private readonly aborting = new AbortController();
  private failuresInARow = 0;

  constructor(
    private readonly config: Pick<LookupConfig, 'concurrency' | 'retries'>,
    private readonly request: Request,
    private readonly limiter: RateLimiter,
  ) {
    setMaxListeners(0, this.halting.signal, this.aborting.signal);
    this.checkPause();
  }

  get isHalted(): boolean {
    return this.halting.signal.aborted;
  }

  /** Starts no more requests. */
  readonly halt = (): void => this.halting.abort();

  /** Also cancels the requests in flight. */
  readonly abort = (): void => {
    this.halt();
    this.aborting.abort();
  };

  async fetchAll<T extends { url: URL }>(
    items: readonly T[],
    onOutcome: (item: T, outcome: Outcome) => unknown,
  ): Promise<void> {
    const waiting = items.values();
    const ignoreAbort = (error: unknown) => (this.aborting.signal.aborted ? undefined : Promise.reject(error));
    const work = async () => {
      for (const item of waiting) {
        const outcome = await this.fetch(item.url).catch(ignoreAbort);
        if (!outcome) return;
        this.countFailures(outcome);
        await onOutcome(item, outcome);
      }
    };
    await runWorkers(this.config.concurrency, work, this.abort);
  }

  /** Undefined if it was halted before the first try. */
  private async fetch(url: URL): Promise<Outcome | undefined> {
    const [{ limiter }, { signal }] = [this, this.halting];
    let outcome: Outcome | undefined;
    const attempt = async () => {
      if (!(await limiter.acquire(signal))) return undefined;
      outcome = await this.request(url, this.aborting.signal);
      return outcome;
    };
    await retry(attempt, {
      retries: this.config.retries,
      backOff: BACK_OFF,
      classify: (result, { backOff }) => result && this.waitAfter(result, backOff),
      sleep: limiter.clock.sleep,
      signal,
    });
    return outcome;
  }

  private waitAfter(outcome: Outcome, backOff: Millis): Millis | undefined {
    if ('reply' in outcome || !outcome.isTransient) return undefined;
    if (outcome.retryAfter === undefined && outcome.http_status !== 429) return backOff;
    // A 429 or a Retry-After concerns the whole server, so the rate limiter makes every worker wait.
    this.limiter.pauseUntil(this.limiter.clock.now() + Math.min(outcome.retryAfter ?? backOff, LONGEST_PAUSE));
    this.checkPause();
    return 0;
  }

  private checkPause(): void {
    const { pausedUntil, clock } = this.limiter;
    const until = isoMillis(Math.ceil(pausedUntil / SECOND) * SECOND);
    if (pausedUntil - clock.now() > LONGEST_WAIT) this.stop(`The server asks to wait until ${until}. Run again then.`);
  }

  private countFailures(outcome: Outcome): void {
    this.failuresInARow = 'error' in outcome && outcome.scope !== 'key' ? this.failuresInARow + 1 : 0;
    if ('reply' in outcome) return;
    if (outcome.scope === 'all') this.stop(outcome.error);
    else if (this.failuresInARow >= MOST_FAILURES)
      this.stop(`${this.failuresInARow} keys failed in a row. The last: ${outcome.error}`);
  }

  private stop(reason: string): void {
    this.stopped ??= reason;
    this.halt();
  }
}
