import { setMaxListeners } from 'node:events';
import type { LookupConfig } from '../../config/lookups.js';
import { DAY, MINUTE, SECOND } from '../../support/duration.js';
import { retry } from '../../support/http/retry.js';
import { grouped } from '../../support/text.js';
import { isoMillis, type Millis } from '../../support/time.js';
import { runWorkers } from '../../support/workers.js';
import { joinPages } from './pages.js';
import type { RateLimiter } from './rate-limiter.js';
import type { Outcome, Request } from './request.js';

/** No jitter: the rate limiter already spaces the retries. */
const BACK_OFF = { first: 250, longest: 10 * SECOND, jitter: 0 };
/** A longer pause is left to a later run, since this one holds the lake's lock. */
const LONGEST_WAIT = MINUTE;
const LONGEST_PAUSE = DAY;
const MOST_FAILURES = 10;
const MOST_PAGES = 100;
/** The wait before a 202 is asked again. One that asks for longer is left to a later run. */
const NOT_READY_WAIT = { least: SECOND, most: 10 * SECOND };

/** Fetches many URLs at the rate that the config and the server allow, and stops if the server keeps failing. */
export class Fetcher {
  /** Why it gave up, if it did. */
  stopped: string | null = null;
  private readonly halting = new AbortController();
  /** Ends even a reply whose later pages are being fetched. */
  private readonly stopping = new AbortController();
  private readonly aborting = new AbortController();
  private failuresInARow = 0;

  constructor(
    private readonly config: Pick<LookupConfig, 'concurrency' | 'retries' | 'max_bytes'>,
    private readonly request: Request,
    private readonly limiter: RateLimiter,
  ) {
    setMaxListeners(0, this.halting.signal, this.stopping.signal, this.aborting.signal);
    this.checkPause();
  }

  get isHalted(): boolean {
    return this.halting.signal.aborted;
  }

  /** Starts no more keys. */
  readonly halt = (): void => this.halting.abort();

  /** Also cancels the requests in flight. */
  readonly abort = (): void => {
    this.halt();
    this.stopping.abort();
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
        const outcome = await this.fetchPages(item.url).catch(ignoreAbort);
        if (!outcome) return;
        this.countFailures(outcome);
        await onOutcome(item, outcome);
      }
    };
    await runWorkers(this.config.concurrency, work, this.abort);
  }

  /** A whole reply or a failure, never some of the pages. Undefined if the key is left for a later run. */
  private async fetchPages(url: URL): Promise<Outcome | undefined> {
    let outcome = await this.fetch(url, this.halting.signal);
    if (!outcome || 'error' in outcome || !outcome.next) return outcome;
    const incomplete = (why: string): Outcome => ({ scope: 'key', error: `The reply comes in pages, ${why}.` });
    const { max_bytes } = this.config;
    const [pages, seen] = [[outcome.reply], new Set([String(url)])];
    let bytes = Buffer.byteLength(outcome.reply);
    while (outcome.next) {
      if (seen.has(outcome.next.href)) return incomplete('whose links go round in a circle');
      if (pages.length === MOST_PAGES) return incomplete(`more than ${MOST_PAGES}. Ask for larger pages in "url"`);
      seen.add(outcome.next.href);
      outcome = await this.fetch(outcome.next, this.stopping.signal);
      if (!outcome) return undefined;
      if ('error' in outcome) return { ...outcome, error: `Page ${pages.length + 1}: ${outcome.error}` };
      pages.push(outcome.reply);
      bytes += Buffer.byteLength(outcome.reply);
      if (bytes > max_bytes) return incomplete(`together larger than ${grouped(max_bytes)} bytes. Raise "max_bytes"`);
    }
    const reply = joinPages(pages);
    return reply ? { reply } : incomplete('which cannot be joined: each must be an array, or an object of arrays');
  }

  /** Undefined if `signal` was aborted before the first try. */
  private async fetch(url: URL, signal: AbortSignal): Promise<Outcome | undefined> {
    const { limiter } = this;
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
    if (outcome.http_status === 202) {
      const wait = outcome.retryAfter ?? Math.max(backOff, NOT_READY_WAIT.least);
      return wait > NOT_READY_WAIT.most ? undefined : wait;
    }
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
    this.stopping.abort();
    this.halt();
  }
}
