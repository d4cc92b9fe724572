import { setMaxListeners } from 'node:events';
import type { LookupConfig } from '../../config/lookups.js';
import { DAY, MINUTE, SECOND } from '../../support/duration.js';
import { isoMillis } from '../../support/time.js';
import type { RateLimiter } from './rate-limiter.js';
import type { Outcome, Request } from './request.js';

const FIRST_BACK_OFF = 250;
const LONGEST_BACK_OFF = 10 * SECOND;
/** A longer pause is left to a later run, since this one holds the lake's lock. */
const LONGEST_WAIT = MINUTE;
const LONGEST_PAUSE = DAY;
const FAULTS_IN_A_ROW = 10;

/** Fetches many URLs at the pace that the config and the server allow, and gives up on a server that is of no use. */
export class Fetcher {
  /** Why it gave up, if it did. */
  stopped: string | null = null;
  private readonly halting = new AbortController();
  private readonly aborting = new AbortController();
  private faults = 0;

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

  /** Gives up those under way too. */
  readonly abort = (): void => {
    this.halt();
    this.aborting.abort();
  };

  async fetchAll<T extends { url: URL }>(
    items: readonly T[],
    onOutcome: (item: T, outcome: Outcome) => unknown,
  ): Promise<void> {
    const waiting = items.values();
    const work = async () => {
      for (const item of waiting) {
        const outcome = await this.fetch(item.url);
        if (!outcome) return;
        this.judge(outcome);
        await onOutcome(item, outcome);
      }
    };
    const crashes: unknown[] = [];
    const workers = Array.from({ length: this.config.concurrency }, () =>
      work().catch((error: unknown) => {
        if (!this.aborting.signal.aborted) crashes.push(error);
        this.abort();
      }),
    );
    await Promise.all(workers);
    if (crashes.length > 0) throw crashes[0];
  }

  /** Undefined if it was halted before the first try. */
  private async fetch(url: URL): Promise<Outcome | undefined> {
    const { limiter, halting } = this;
    let outcome: Outcome | undefined;
    for (let attempt = 0; await limiter.turn(halting.signal); attempt++) {
      outcome = await this.request(url, this.aborting.signal);
      if ('reply' in outcome || !outcome.isPassing) break;
      const backOff = Math.min(FIRST_BACK_OFF * 2 ** attempt, LONGEST_BACK_OFF);
      // These speak for the whole server, so every worker waits.
      const pause = outcome.retryAfter ?? (outcome.http_status === 429 ? backOff : undefined);
      if (pause !== undefined) limiter.pauseUntil(limiter.clock.now() + Math.min(pause, LONGEST_PAUSE));
      this.checkPause();
      if (attempt >= this.config.retries) break;
      if (pause === undefined) await limiter.clock.sleep(backOff, halting.signal);
    }
    return outcome;
  }

  private checkPause(): void {
    const { pausedUntil, clock } = this.limiter;
    if (pausedUntil - clock.now() > LONGEST_WAIT)
      this.stop(
        `The server asks to be left alone until ${isoMillis(Math.ceil(pausedUntil / SECOND) * SECOND)}. Run again then.`,
      );
  }

  private judge(outcome: Outcome): void {
    this.faults = 'error' in outcome && outcome.scope !== 'key' ? this.faults + 1 : 0;
    if ('reply' in outcome) return;
    if (outcome.scope === 'all') this.stop(outcome.error);
    else if (this.faults >= FAULTS_IN_A_ROW)
      this.stop(`${this.faults} keys failed in a row. The last: ${outcome.error}`);
  }

  private stop(reason: string): void {
    this.stopped ??= reason;
    this.halt();
  }
}
