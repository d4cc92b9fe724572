import { expect, test } from 'vitest';
import { Fetcher } from '../../src/custom/lookups/fetcher.js';
import { RateLimiter } from '../../src/custom/lookups/rate-limiter.js';

/** Time moves only once everyone waits. */
function fakeClock() {
  let [now, sleepers] = [0, []];
  const wake = () => {
    if (sleepers.length === 0) return;
    now = Math.min(...sleepers.map(({ until }) => until));
    for (const { until, resolve } of sleepers) if (until <= now) resolve();
    sleepers = sleepers.filter(({ until }) => until > now);
  };
  const sleep = (milliseconds) =>
    new Promise((resolve) => {
      sleepers.push({ until: now + milliseconds, resolve });
      setImmediate(wake);
    });
  return { now: () => now, sleep };
}

async function fetchKeys(count, answer, { rate = 10, concurrency = 3, retries = 2 } = {}) {
  const [clock, times, outcomes] = [fakeClock(), [], []];
  const request = async () => answer(times.push(clock.now())) ?? { reply: '1' };
  const fetcher = new Fetcher({ concurrency, retries }, request, new RateLimiter(rate, clock));
  await fetcher.fetchAll(
    Array.from({ length: count }, () => ({})),
    (_, outcome) => outcomes.push(outcome),
  );
  return { times, outcomes, stopped: fetcher.stopped };
}

const busy = (retryAfter) => ({ error: 'Busy.', scope: 'server', isTransient: true, http_status: 429, retryAfter });

test('all workers share the rate, and all wait out a Retry-After', async () => {
  const { times, outcomes } = await fetchKeys(4, (number) => (number === 2 ? busy(5000) : undefined));
  expect(times).toEqual([0, 100, 5100, 5200, 5300]);
  expect(outcomes).toEqual(Array(4).fill({ reply: '1' }));
});

test('a transient fault is tried again after growing pauses, and then is the outcome', async () => {
  const fault = { error: 'Down.', scope: 'server', isTransient: true, http_status: 503 };
  expect(await fetchKeys(1, () => fault)).toEqual({ times: [0, 250, 750], outcomes: [fault], stopped: null });
});

test('a refused token, a long Retry-After or a run of faults stops early, but missing keys do not', async () => {
  const stopOf = async (outcome) => {
    const { times, stopped } = await fetchKeys(50, () => outcome, { concurrency: 1 });
    return [times.length, stopped];
  };
  expect(await stopOf({ error: 'Refused.', scope: 'all' })).toEqual([1, 'Refused.']);
  expect(await stopOf(busy(3_600_000))).toEqual([1, expect.stringContaining('until 1970-01-01T01:00:00Z')]);
  expect(await stopOf({ error: 'Slow.', scope: 'server' })).toEqual([10, '10 keys failed in a row. The last: Slow.']);
  expect(await stopOf({ error: 'Missing.', scope: 'key' })).toEqual([50, null]);
});
