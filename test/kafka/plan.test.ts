import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { KafkaConfig } from '../../src/config/config.js';
import { KafkaConflict } from '../../src/sources/kafka/errors.js';
import { type Extent, planRanges, stops, transactionOf } from '../../src/sources/kafka/plan.js';
import { UsageError } from '../../src/support/errors.js';
import { RUNS } from '../support/properties.js';

const extent = (partition: number, more: Partial<Extent> = {}): Extent => ({
  topic: 'alerts',
  partition,
  topicId: 'id-1',
  cluster: 'east:1',
  first: 10,
  end: 50,
  ...more,
});

function starts(extents: Extent[], stored: [Extent, number][], config: Partial<KafkaConfig> = {}): number[] {
  const transactions = new Map(stored.map(([each, next]) => [transactionOf(each), next])).set('alertpipe.ingest', 7);
  const ranges = planRanges(extents, transactions, { starting_offsets: 'earliest', accept_reset: false, ...config });
  return ranges.map(({ next }) => next);
}

test('a topic that is new to the lake begins where the starting offsets say', () => {
  const four = [0, 1, 2, 3].map((partition) => extent(partition));
  expect(starts(four, [])).toEqual([10, 10, 10, 10]);
  expect(starts(four, [], { starting_offsets: 'latest' })).toEqual([50, 50, 50, 50]);
  expect(starts(four, [], { starting_offsets: { alerts: { 0: 23, 1: -1, 2: -2 } } })).toEqual([23, 50, 10, 10]);
});

test('stored offsets win, a new partition begins at its start, and a new topic is not affected', () => {
  const extents = [extent(0), extent(1), extent(0, { topic: 'logs', topicId: 'id-2' })];
  expect(starts(extents, [[extent(0), 30]], { starting_offsets: 'latest', accept_reset: true })).toEqual([30, 10, 50]);
});

test('an offset that is gone is kept in the plan, so that the loss shows', () => {
  expect(starts([extent(0)], [[extent(0), 4]])).toEqual([4]);
  expect(starts([extent(0)], [], { starting_offsets: { alerts: { 0: 0 } } })).toEqual([0]);
});

test.each([{ alerts: { 0: 51 } }, { alerts: { 1: 0 } }, { alert: { 0: 0 } }])('%j is wrong usage', (offsets) => {
  expect(() => starts([extent(0)], [], { starting_offsets: offsets })).toThrow(UsageError);
});

test.each([
  [{ topicId: 'id-2' }, /offset 30, but the topic was deleted and made again/],
  [{ topicId: 'id-2', cluster: 'west' }, /in cluster east:1, and these brokers are cluster west/],
  [{ end: 29 }, /offset 30, but the partition ends at 29/],
])('stored offsets that do not fit %j are refused until a reset is accepted', (change, message) => {
  const plan = (config = {}) => starts([extent(0, change)], [[extent(0), 30]], config);
  expect(plan).toThrow(KafkaConflict);
  expect(plan).toThrow(message);
  expect(plan({ accept_reset: true })).toEqual([10]);
});

test('a limit is used up exactly, within each range, and starves no partition', () => {
  const backlog = fc.oneof(fc.nat(5), fc.nat(1e12));
  fc.assert(
    fc.property(fc.array(backlog, { maxLength: 8 }), fc.integer({ min: 1, max: 40 }), (waiting, limit) => {
      const ranges = waiting.map((count, partition) => ({ ...extent(partition), next: 7, end: 7 + count }));
      const shares = stops(ranges, limit).map((stop) => stop - 7);
      const sum = (counts: number[]) => counts.reduce((a, b) => a + b, 0);
      expect(sum(shares)).toBe(Math.min(limit, sum(waiting)));
      for (const [index, share] of shares.entries()) {
        expect(share).toBeLessThanOrEqual(waiting[index]);
        expect(share).toBeGreaterThanOrEqual(limit >= waiting.length ? Math.min(1, waiting[index]) : 0);
      }
    }),
    { numRuns: 500 * RUNS },
  );
});
