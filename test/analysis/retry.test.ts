import { expect, test } from 'vitest';
import { RequestFailure } from '../../src/analysis/models/request.js';
import { withRetries } from '../../src/analysis/models/retry.js';
import { AlertpipeError } from '../../src/support/errors.js';

const REQUEST = { prompt: '', tokens: 1024 };

const busy = (retryAfter?: number) => new RequestFailure('transient', 'Busy.', { retryAfter });
const gone = new RequestFailure('unreachable', 'Gone.');

/** Fails in the given ways, undefined being a success, and records the waits instead of waiting. */
function scripted(failures: (RequestFailure | undefined)[], retries: number) {
  const waits: number[] = [];
  const attempt = async () => {
    const failure = failures.shift();
    if (failure) throw failure;
    return { text: 'ok' };
  };
  return { waits, chat: withRetries(attempt, retries, async (wait) => void waits.push(wait)) };
}

test('waits double up to a cap, and the last failure is passed on', async () => {
  const { chat, waits } = scripted(Array(8).fill(busy()), 7);
  await expect(chat(REQUEST)).rejects.toThrow('Busy.');
  const shares = [1, 2, 4, 8, 16, 30, 30].map((seconds, index) => (waits[index] ?? 0) / (seconds * 1000));
  expect(waits).toHaveLength(7);
  expect(shares.filter((share) => share < 0.5 || share > 1)).toEqual([]);
});

test('Retry-After is obeyed, and one of an hour stops the run', async () => {
  const { chat, waits } = scripted([busy(45_000), busy(3_600_000)], 3);
  await expect(chat(REQUEST)).rejects.toThrow(/wait 60 minutes/);
  expect(waits).toEqual([45_000]);
});

test('a server that has answered gets time to restart; one that never has does not', async () => {
  const { chat, waits } = scripted([gone, undefined, gone, undefined, gone, gone], 1);
  await expect(chat(REQUEST)).rejects.toThrow(AlertpipeError);
  expect(waits).toEqual([]);
  expect([await chat(REQUEST), await chat(REQUEST)]).toEqual([{ text: 'ok' }, { text: 'ok' }]);
  await expect(chat(REQUEST)).rejects.toThrow(AlertpipeError);
});

test('an abort ends the wait', async () => {
  const interrupt = new AbortController();
  const asked = withRetries(() => Promise.reject(busy(240_000)), 1)('', interrupt.signal);
  setImmediate(() => interrupt.abort());
  await expect(asked).rejects.toThrow(/abort/i);
});
