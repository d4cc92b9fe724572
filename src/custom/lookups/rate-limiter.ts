import { SECOND } from '../../support/duration.js';
import { sleep } from '../../support/http/retry.js';
import type { Millis } from '../../support/time.js';

const REAL_TIME = { now: (): Millis => performance.timeOrigin + performance.now(), sleep };

/** Spaces the requests of all workers evenly, with no bursts. */
export class RateLimiter {
  /** The end of the latest `Retry-After`. */
  pausedUntil: Millis = 0;
  private next = 0;

  constructor(
    private readonly rate: number,
    readonly clock = REAL_TIME,
  ) {}

  /** Waits until a request may start; false if aborted first. A new pause also delays callers that already wait. */
  async acquire(signal: AbortSignal): Promise<boolean> {
    while (!signal.aborted) {
      const wait = Math.max(this.next, this.pausedUntil) - this.clock.now();
      if (wait <= 0) {
        this.next = this.clock.now() + SECOND / this.rate;
        return true;
      }
      await this.clock.sleep(wait, signal);
    }
    return false;
  }

  pauseUntil(time: Millis): void {
    this.pausedUntil = Math.max(this.pausedUntil, Math.ceil(time));
  }
}
