import { setTimeout } from 'node:timers/promises';
import type { Millis } from '../time.js';

export type Sleep = (duration: Millis, signal?: AbortSignal) => Promise<void>;

/** Resolves early when the signal aborts. */
export const sleep: Sleep = (duration, signal) =>
  setTimeout(Math.ceil(duration), undefined, { signal }).catch(() => {});

export interface RetryPolicy<T> {
  /** Attempts after the first. */
  retries: number;
  /** Doubles from `first` up to `longest`. `jitter` is the largest share of each wait that is taken off at random. */
  backOff: { first: Millis; longest: Millis; jitter: number };
  /** Sees every result. Returns how long to wait before another attempt, or undefined if the result is final. */
  classify(result: T, next: { backOff: Millis; isLast: boolean }): Millis | undefined;
  /** Cuts a wait short. The next attempt is then expected to notice the abort. */
  signal?: AbortSignal;
  sleep?: Sleep;
}

/** Repeats `attempt` until its result is final or no retries are left, and returns the last result. */
export async function retry<T>(attempt: () => Promise<T>, policy: RetryPolicy<T>): Promise<T> {
  const { first, longest, jitter } = policy.backOff;
  for (let count = 0; ; count++) {
    const result = await attempt();
    const backOff = Math.min(first * 2 ** count, longest) * (1 - jitter * Math.random());
    const isLast = count >= policy.retries;
    const wait = policy.classify(result, { backOff, isLast });
    if (wait === undefined || isLast) return result;
    if (wait > 0) await (policy.sleep ?? sleep)(wait, policy.signal);
  }
}
