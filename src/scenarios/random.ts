import { createHash } from 'node:crypto';

/** A seeded generator (sfc32). Integer arithmetic only, so every machine draws the same numbers. */
export class Random {
  readonly #state: Int32Array;

  /** Different keys give independent streams, so adding one series to a scenario leaves the others as they were. */
  constructor(...keys: (string | number)[]) {
    const digest = createHash('sha256').update(JSON.stringify(keys)).digest();
    this.#state = Int32Array.from([0, 4, 8, 12], (offset) => digest.readInt32LE(offset));
  }

  /** From 0 up to, but not including, 1. */
  next(): number {
    const state = this.#state;
    const a = state[0] ?? 0;
    const b = state[1] ?? 0;
    const c = state[2] ?? 0;
    const counter = state[3] ?? 0;
    const result = (a + b + counter) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + result;
    state[3] = counter + 1;
    return (result >>> 0) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.next() * limit);
  }

  /** From -1 to 1, most often near 0. */
  jitter(): number {
    return this.next() - this.next();
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }
}
