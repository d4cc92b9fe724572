import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../support/duration.js';

export interface Clock {
  now(): number;
  /** Resolves early if the signal is aborted. */
  sleep(milliseconds: number, signal: AbortSignal): Promise<void>;
}

const REAL_TIME: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  sleep: (milliseconds, signal) => sleep(Math.ceil(milliseconds), undefined, { signal }).catch(() => {}),
};

/** Spaces the requests of all workers evenly, with no bursts. */
export class RateLimiter {
  /** Until when the server has asked to be left alone, in epoch milliseconds. */
  pausedUntil = 0;
  private next = 0;

  constructor(
    private readonly rate: number,
    readonly clock = REAL_TIME,
  ) {}

  /** False if the signal came first. No turn is booked ahead, so a pause also holds back those who already wait. */
  async turn(signal: AbortSignal): Promise<boolean> {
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

  pauseUntil(time: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, Math.ceil(time));
  }
}
