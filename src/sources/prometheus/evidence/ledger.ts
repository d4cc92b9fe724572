import { createHash } from 'node:crypto';
import { ALL_TIME, normalize, type Range, subtract, widen } from '../../../support/ranges.js';
import type { Millis } from '../../../support/time.js';
import type { JsonObject } from '../../values/json.js';

/** As it is committed. Series are known by a digest, since this is not masked. */
interface Stored {
  read?: Range[];
  closed?: Range[];
  series?: { ranges: Range[]; digests: string[] }[];
}

/**
 * Which samples are in the lake already. An episode's lookback reaches into the time of earlier batches, which may have
 * stored the same series for another episode. Only time that a lookback can still reach is remembered; the rest is closed.
 */
export class Ledger {
  private readonly read: Range[];
  private readonly closed: Range[];
  private readonly stored = new Map<string, Range[]>();

  constructor(private readonly memory: JsonObject) {
    const { read = [], closed = [], series = [] } = (memory.evidence ?? {}) as Stored;
    this.read = read;
    this.closed = closed;
    for (const { ranges, digests } of series) for (const digest of digests) this.stored.set(digest, ranges);
  }

  /** Whether an earlier batch ended at this time, or went past it. */
  hasReadUpTo(time: Millis): boolean {
    return this.read.some(([from, to]) => from < time && time <= to);
  }

  /** The part of these ranges in which a series has not been stored. From now on, it counts as stored. */
  claim(series: string, ranges: readonly Range[]): Range[] {
    const digest = createHash('sha256').update(series).digest('base64url').slice(0, 11);
    const stored = this.stored.get(digest) ?? [];
    this.stored.set(digest, normalize([...stored, ...ranges]));
    return subtract(ranges, [...stored, ...this.closed]);
  }

  /** Writes itself into the memory, after a batch. `reach` is how far before its own time a later batch may look. */
  save(batch: Range, reach: Millis): void {
    const read = normalize([...this.read, batch]);
    const reachable = widen(subtract([ALL_TIME], read), reach, 0);
    const closed = normalize([...this.closed, ...subtract(read, reachable)]);
    const byRanges = new Map<string, { ranges: Range[]; digests: string[] }>();
    for (const [digest, all] of this.stored) {
      const ranges = subtract(all, closed);
      if (ranges.length === 0) continue;
      const alike = byRanges.get(ranges.join()) ?? { ranges, digests: [] };
      alike.digests.push(digest);
      byRanges.set(ranges.join(), alike);
    }
    this.memory.evidence = { read, closed, series: [...byRanges.values()] } satisfies Stored;
  }
}
