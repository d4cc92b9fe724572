import { parseDuration } from '../support/duration.js';
import type { Millis } from '../support/time.js';

/** Interpolates linearly between key-frames, and is constant before the first and after the last. */
export class Curve {
  readonly #frames: { offset: Millis; value: number }[];
  readonly #floor: number;
  readonly #scale: number;

  /** A plain number is a constant. */
  constructor(frames: number | Record<string, number>) {
    this.#frames = Object.entries(typeof frames === 'number' ? { 0: frames } : frames)
      .map(([time, value]) => ({ offset: parseDuration(time) ?? 0, value }))
      .sort((a, b) => a.offset - b.offset);
    this.#floor = this.#frames.some(({ value }) => value < 0) ? Number.NEGATIVE_INFINITY : 0;
    this.#scale = this.#frames.some(({ value }) => Math.abs(value) > 1) ? 100 : 1e6;
  }

  /** No noise is added on a key-frame, so that expected rows can name its value whatever the seed. */
  at(offset: Millis, noise: number): number {
    const before = this.#frames.findLast((frame) => frame.offset <= offset);
    const after = this.#frames.find((frame) => frame.offset > offset);
    if (before?.offset === offset) return before.value;
    if (before && after && before.value !== after.value) {
      const progress = (offset - before.offset) / (after.offset - before.offset);
      return this.#reading(before.value + (after.value - before.value) * progress + noise);
    }
    const level = (before ?? after)?.value ?? 0;
    return noise === 0 ? level : this.#reading(level + noise);
  }

  #reading(value: number): number {
    return Math.round(Math.max(this.#floor, value) * this.#scale) / this.#scale;
  }
}
