import type { Millis } from './time.js';

/** Epoch milliseconds, from the first up to but not including the second. */
export type Range = readonly [from: Millis, to: Millis];

/** Events are accepted from 1970 until 2200, where microseconds still fit a JavaScript number. */
export const ALL_TIME: Range = [0, Date.UTC(2200, 0, 1)];

/** Sorts ranges, drops empty ones, and joins those that overlap or touch. */
export function normalize(ranges: readonly Range[]): Range[] {
  const joined: [number, number][] = [];
  for (const [from, to] of ranges.filter(([from, to]) => from < to).sort((a, b) => a[0] - b[0])) {
    const last = joined.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else joined.push([from, to]);
  }
  return joined;
}

export function widen(ranges: readonly Range[], earlier: Millis, later: Millis): Range[] {
  return normalize(ranges.map(([from, to]) => [from - earlier, to + later]));
}

/** Grown to whole multiples of `step`. */
export function align(ranges: readonly Range[], step: Millis): Range[] {
  return normalize(ranges.map(([from, to]) => [Math.floor(from / step) * step, Math.ceil(to / step) * step]));
}

export function clip(ranges: readonly Range[], [start, end]: Range): Range[] {
  return normalize(ranges.map(([from, to]) => [Math.max(from, start), Math.min(to, end)]));
}

/** The parts of `ranges` that are in none of `others`. */
export function subtract(ranges: readonly Range[], others: readonly Range[]): Range[] {
  const holes = normalize(others);
  const gaps = [...holes, [Infinity]].map(([to], index): Range => [holes[index - 1]?.[1] ?? -Infinity, to]);
  return gaps.flatMap((gap) => clip(ranges, gap));
}

export function overlaps(ranges: readonly Range[], [start, end]: Range): boolean {
  return ranges.some(([from, to]) => from < end && start < to);
}

/** At most `most` ranges that cover these, made by closing the narrowest gaps. */
export function coarsen(ranges: readonly Range[], most: number): Range[] {
  const sorted = normalize(ranges);
  const gaps = sorted.slice(1).map(([from], index): Range => [sorted[index]?.[1] ?? from, from]);
  gaps.sort((a, b) => a[1] - a[0] - (b[1] - b[0]));
  return normalize([...sorted, ...gaps.slice(0, Math.max(0, sorted.length - most))]);
}

/** From the first start to the last end. */
export function hull(ranges: readonly Range[]): Range {
  return coarsen(ranges, 1)[0] ?? [0, 0];
}
