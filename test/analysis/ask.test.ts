import { expect, test } from 'vitest';
import type { Outcome } from '../../src/analysis/analyzer.js';
import { type AskOptions, askAll, SERVER_FAULT_LIMIT } from '../../src/analysis/ask.js';
import { AlertpipeError } from '../../src/support/errors.js';
import { type Script, startModelServer } from '../support/model-server.js';
import { incident, modelAnalyzer } from './fixtures.js';

async function setUp(count: number, script?: Script) {
  const server = await startModelServer(script);
  const analyzer = await modelAnalyzer({ url: server.url });
  const ids = Array.from({ length: count }, (_, index) => `row-${index}.`);
  const incidents = ids.map((id) => incident({ incident_id: id, incident_context_text: id }));
  const outcomes = new Map<string, Outcome>();
  const run = (options: Partial<AskOptions>) =>
    askAll(analyzer, incidents, {
      concurrency: 1,
      onOutcome: ({ incident_id }, outcome) => void outcomes.set(incident_id, outcome),
      ...options,
    });
  return { server, ids, outcomes, run };
}

test('asks in order', async () => {
  const { ids, outcomes, run } = await setUp(5);
  expect(await run({})).toEqual({});
  expect([...outcomes.keys()]).toEqual(ids);
});

test('keeps to the concurrency, and delivers one outcome at a time', async () => {
  const { server, run } = await setUp(12, () => server.received(3).then(() => undefined));
  const steps: string[] = [];
  const onOutcome = async () => {
    steps.push('(');
    await new Promise(setImmediate);
    steps.push(')');
  };
  await run({ concurrency: 3, onOutcome });
  expect(server.peakConcurrency).toBe(3);
  expect(steps.join('')).toBe('()'.repeat(12));
});

test('an interrupt keeps the answers so far and cancels the rest', async () => {
  const { server, outcomes, run } = await setUp(20, ({ index }) => (index < 3 ? undefined : 'hang'));
  const interrupt = new AbortController();
  const running = run({ concurrency: 2, signal: interrupt.signal });
  await server.received(5);
  interrupt.abort();
  expect((await running).stoppedBy?.message).toMatch(/^Interrupted/);
  expect([outcomes.size, server.requests.length]).toEqual([3, 5]);
});

test('an earlier interrupt asks nothing', async () => {
  const { server, run } = await setUp(3);
  expect((await run({ signal: AbortSignal.abort() })).stoppedBy).toBeInstanceOf(AlertpipeError);
  expect(server.requests).toEqual([]);
});

test('a fatal error cancels what is in flight and is returned', async () => {
  const script: Script = ({ index }) => (index === 0 ? 'hang' : index === 1 ? undefined : { status: 401 });
  const { server, outcomes, run } = await setUp(20, script);
  expect((await run({ concurrency: 2 })).stoppedBy?.message).toContain('ALERTPIPE_API_KEY');
  expect([outcomes.size, server.requests.length]).toEqual([1, 3]);
});

test('an unbroken run of server faults stops early', async () => {
  const { outcomes, run } = await setUp(100, ({ index }) => (index === 5 ? undefined : { status: 503 }));
  expect((await run({})).stoppedBy?.message).toMatch(/in a row.*503/);
  expect(outcomes.size).toBe(6 + SERVER_FAULT_LIMIT);
});

test('bad replies never stop it', async () => {
  const { outcomes, run } = await setUp(3 * SERVER_FAULT_LIMIT, () => ({ content: 'no' }));
  expect(await run({ concurrency: 2 })).toEqual({});
  expect(outcomes.size).toBe(3 * SERVER_FAULT_LIMIT);
});

test('nothing more is paid for once answers cannot be stored', async () => {
  const { server, run } = await setUp(20);
  await expect(run({ onOutcome: () => Promise.reject(new Error('disk full')) })).rejects.toThrow('disk full');
  expect(server.requests).toHaveLength(1);
});
