import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { liveEvents } from '../../src/scenarios/follow.js';
import { cleanEvent } from '../../src/sources/events/event.js';
import { runCli, startCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const START = Date.UTC(2026, 2, 2);
const parse = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

/** The chunks, on a clock that only sleeping moves. The first sleep overruns by `stall`. */
async function chunksOf(options, stall = 0) {
  let time = 0;
  const sleep = async (milliseconds) => {
    time += milliseconds + (time === 0 ? stall : 0);
  };
  const clock = { now: () => START + time, steady: () => time, sleep };
  const chunks = [];
  for await (const { lines } of liveEvents({ services: 2, hosts: 2, seed: 1, ...options }, undefined, clock)) {
    chunks.push({ time, events: parse(lines) });
  }
  return chunks;
}
const pace = (chunks) => chunks.map(({ time, events }) => `${events.length} at ${time}`);

test('valid events come every 100 ms with the time of their writing', async () => {
  const chunks = await chunksOf({ rate: 1000, duration: 300 });
  expect(pace(chunks)).toEqual(['100 at 100', '100 at 200', '100 at 300']);
  for (const { time, events } of chunks) {
    expect(new Set(events.map(({ timestamp }) => Date.parse(timestamp)))).toEqual(new Set([START + time]));
    expect(
      events.map((event) => cleanEvent(event, { timezone: 'UTC' })).filter((result) => typeof result === 'string'),
    ).toEqual([]);
  }
});

test('the average rate holds when it is low, and after a stall', async () => {
  expect(pace(await chunksOf({ rate: 2, events: 2 }))).toEqual(['1 at 500', '1 at 1000']);
  expect(pace(await chunksOf({ rate: 100, events: 45 }, 250))).toEqual(['35 at 350', '5 at 400', '5 at 500']);
});

test('SIGTERM ends the feed with status 0 and a true count', async () => {
  const lake = scratchFolder();
  const { child, done } = startCli(['generate', '--follow', '--lake', lake, '--json']);
  try {
    await vi.waitFor(() => expect(readdirSync(join(lake, 'landing'))).toHaveLength(1), 30_000);
  } finally {
    child.kill('SIGTERM');
  }
  const { status, stdout } = await done;
  const { events, files } = JSON.parse(stdout);
  expect(status).toBe(0);
  expect(parse(readFileSync(files[0].file, 'utf8'))).toHaveLength(events);
});

test('a named file is appended to', async () => {
  const file = join(scratchFolder(), 'feed.jsonl');
  writeFileSync(file, '{"earlier":true}\n');
  expect((await runCli(['generate', '--follow', '--events', '7', '--output', file])).status).toBe(0);
  expect(parse(readFileSync(file, 'utf8'))).toHaveLength(8);
});

test.each([
  [['--rate', '5'], 'Add --follow'],
  [['--follow', 'memory-leak'], 'not for a scenario'],
  [['--follow', '--output', 'feed.jsonl.gz'], 'without .gz'],
])('%j is wrong usage', async (args, advice) => {
  const { status, stderr } = await runCli(['generate', ...args], { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([2, expect.stringContaining(advice)]);
});
