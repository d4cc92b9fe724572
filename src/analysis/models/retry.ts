import { MINUTE, SECOND } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { retry, type Sleep } from '../../support/http/retry.js';
import { plural } from '../../support/text.js';
import type { Millis } from '../../support/time.js';
import type { Chat, ChatReply } from './chat.js';
import { RequestFailure } from './request.js';

const BACK_OFF = { first: SECOND, longest: 30 * SECOND, jitter: 0.5 };
const LONGEST_RETRY_AFTER = 5 * MINUTE;

/** Retries transient failures up to `retries` times. A server that stays unreachable stops the run. */
export function withRetries(chat: Chat, retries: number, sleep?: Sleep): Chat {
  let hasConnected = false;
  function classify(result: ChatReply | RequestFailure, { backOff, isLast }: { backOff: Millis; isLast: boolean }) {
    if (result instanceof RequestFailure && result.kind === 'unreachable') {
      // A server that answered before may be restarting; one that never did is a wrong address.
      if (isLast || !hasConnected) throw new AlertpipeError(result.message);
      return backOff;
    }
    hasConnected = true;
    if (isLast || !(result instanceof RequestFailure) || result.kind !== 'transient') return undefined;
    const wait = result.details.retryAfter ?? backOff;
    if (wait <= LONGEST_RETRY_AFTER) return wait;
    const minutes = plural(Math.ceil(wait / MINUTE), 'minute');
    throw new AlertpipeError(`${result.message} It asks to wait ${minutes}; run again then.`);
  }
  return async (request, signal) => {
    const attempt = async () => {
      signal?.throwIfAborted();
      return chat(request, signal).catch((error) => (error instanceof RequestFailure ? error : Promise.reject(error)));
    };
    const result = await retry(attempt, { retries, backOff: BACK_OFF, classify, signal, sleep });
    return result instanceof RequestFailure ? Promise.reject(result) : result;
  };
}
