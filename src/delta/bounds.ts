import type { FileStats } from './types.js';

/** String bounds are truncated to this many code points. An ISO 8601 time always fits. */
const PREFIX_LENGTH = 32;
const HIGHEST_CHARACTER = '\u{10ffff}';

type Bound = string | number;

/** Readers skip files by these bounds, so a column keeps them only where both are certain. */
export function safeStats({ numRecords, minValues = {}, maxValues = {}, nullCount = {} }: FileStats): FileStats {
  const lower: Record<string, Bound> = {};
  const upper: Record<string, Bound> = {};
  for (const column of Object.keys(minValues)) {
    const min = safeBound(minValues[column], prefixOf);
    const max = safeBound(maxValues[column], truncatedMax);
    if (min === undefined || max === undefined) continue;
    lower[column] = min;
    upper[column] = max;
  }
  const counts = Object.entries(nullCount).filter(([, count]) => Number.isSafeInteger(count));
  return { numRecords, minValues: lower, maxValues: upper, nullCount: Object.fromEntries(counts) };
}

function safeBound(value: unknown, truncate: (text: string) => string | undefined): Bound | undefined {
  // This leaves out NaN, infinity, and 64-bit integers that were rounded on their way here.
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : undefined;
  const text = typeof value === 'string' ? truncate(value) : undefined;
  return text === undefined || /\p{Surrogate}/u.test(text) ? undefined : text;
}

function prefixOf(text: string): string {
  return [...text.slice(0, 2 * PREFIX_LENGTH)].slice(0, PREFIX_LENGTH).join('');
}

/** A short upper bound: the prefix, followed by the highest code point if the text was cut. */
function truncatedMax(text: string): string | undefined {
  const prefix = prefixOf(text);
  if (prefix === text) return text;
  return text.startsWith(HIGHEST_CHARACTER, prefix.length) ? undefined : prefix + HIGHEST_CHARACTER;
}
