import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { bulkEvents } from '../../src/scenarios/bulk.js';
import { saveEvents, writeEvents } from '../../src/scenarios/write.js';
import { scratchFolder } from '../support/scratch.js';

// A hundredth of the benchmark day, at the same rate.
const options = { events: 50_001, services: 50, hosts: 4, duration: 864_000, start: Date.UTC(2026, 2, 2), seed: 1 };
const textOf = (changes = {}) => [...bulkEvents({ ...options, ...changes })].join('');
const eventsOf = (text) =>
  text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));

test('bulk data has exactly the events, services, hosts and period asked for, in time order', () => {
  const events = eventsOf(textOf());
  const times = events.map(({ timestamp }) => Date.parse(timestamp));
  expect(events).toHaveLength(50_001);
  expect(times.every((time, index) => time >= (times[index - 1] ?? options.start))).toBe(true);
  expect(times.at(-1)).toBeLessThan(options.start + options.duration);
  expect(new Set(events.map((event) => event.application_id)).size).toBe(50);
  expect(new Set(events.map((event) => event.host_id)).size).toBe(200);
});

test('bulk data has the size and share of alerts that benchmarks count on', () => {
  const text = textOf();
  const alerts = eventsOf(text).filter((event) => event.event_type === 'alert');
  const firings = alerts.filter(({ status }) => status === 'firing');
  const windows = new Set(
    firings.map((a) => `${a.alert_type} ${a.host_id} ${Math.floor(Date.parse(a.timestamp) / 3e5)}`),
  );
  expect(text.length / options.events).toBeCloseTo(215, -1);
  expect(alerts.length / options.events).toBeCloseTo(0.02, 2);
  expect(windows.size / alerts.length).toBeCloseTo(0.52, 1);
  expect(firings.length).toBeLessThan(alerts.length);
  expect(new Set(alerts.map((alert) => alert.alert_id)).size).toBe(alerts.length);
});

test('the seed decides the bytes', () => {
  expect(textOf({ events: 900 })).toBe(textOf({ events: 900 }));
  expect(textOf({ events: 900, seed: 2 })).not.toBe(textOf({ events: 900 }));
});

test('a failed write leaves no file behind', async () => {
  const folder = scratchFolder();
  function* failing() {
    yield '{}\n';
    throw new Error('no space left');
  }
  await expect(writeEvents(failing(), join(folder, 'a.jsonl'))).rejects.toThrow(/a\.jsonl: cannot write: no space/);
  expect(readdirSync(folder)).toEqual([]);
});

test.each(['a.jsonl', 'a.jsonl.gz'])('%s is replaced by other events only by force', async (name) => {
  const file = join(scratchFolder(), name);
  const content = () => String(name.endsWith('.gz') ? gunzipSync(readFileSync(file)) : readFileSync(file));
  await saveEvents(['1\n', '2\n'], file, {});
  await saveEvents(['1\n2\n'], file, {});
  await expect(saveEvents(['3\n'], file, {})).rejects.toThrow(/already exists with other content/);
  expect(content()).toBe('1\n2\n');
  await saveEvents(['3\n'], file, { force: true });
  expect(content()).toBe('3\n');
});
