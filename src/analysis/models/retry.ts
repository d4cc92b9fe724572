import { setTimeout as sleep } from 'node:timers/promises';
import { MINUTE, SECOND } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { plural } from '../../support/text.js';
import type { Chat } from './chat.js';
import { RequestFailure } from './failures.js';

const LONGEST_BACK_OFF = 30 * SECOND;
const LONGEST_RETRY_AFTER = 5 * MINUTE;

export type Wait = (milliseconds: number, signal?: AbortSignal) => Promise<void>;

const waitInRealTime: Wait = (milliseconds, signal) => sleep(milliseconds, undefined, { signal });

/** Tries passing failures again, `retries` more times. A server that stays unreachable is fatal. */
export function withRetries(chat: Chat, retries: number, wait = waitInRealTime): Chat {
  let hasConnected = false;
  return async (prompt, signal) => {
    for (let attempt = 0; ; attempt++) {
      try {
        const reply = await chat(prompt, signal);
        hasConnected = true;
        return reply;
      } catch (error) {
        if (!(error instanceof RequestFailure)) throw error;
        const isLast = attempt >= retries;
        if (error.kind === 'unreachable') {
          // A server that answered before may be restarting; one that never did is a wrong address.
          if (isLast || !hasConnected) throw new AlertpipeError(error.message);
        } else {
          hasConnected = true;
          if (isLast || error.kind !== 'passing') throw error;
        }
        await wait(delayAfter(error, attempt), signal);
      }
    }
  };
}

function delayAfter({ message, details: { retryAfter } }: RequestFailure, attempt: number): number {
  // Jitter keeps requests that failed together from returning together.
  if (retryAfter === undefined) return Math.min(SECOND * 2 ** attempt, LONGEST_BACK_OFF) * (0.5 + Math.random() / 2);
  if (retryAfter <= LONGEST_RETRY_AFTER) return retryAfter;
  throw new AlertpipeError(
    `${message} It asks to wait ${plural(Math.ceil(retryAfter / MINUTE), 'minute')}; run again then.`,
  );
}
