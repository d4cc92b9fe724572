/** SQL for the values that were seen before, and for how many widths of that range a new one may lie outside it. */
export interface SeenRange {
  low: string;
  high: string;
  leeway: string;
  /** The least width to reckon with, if more than `LEAST_WIDTH` gives. */
  leastWidth?: string;
}

/** A flat series has no width, so it is given this share of its size. */
const LEAST_WIDTH = 0.01;

/** How far the value lies outside the range, in allowed distances: above 1 it is unusual. Null if there is no range. */
export function excess(value: string, range: SeenRange): string {
  // Halves, because the difference of two huge values could overflow.
  const outside = `greatest(${value} / 2 - ${range.high} / 2, ${range.low} / 2 - ${value} / 2)`;
  return `${outside} / nullif(${allowance(value, range)} / 2, 0)`;
}

/** The limit that an unusual value has crossed. */
export function crossed(value: string, range: SeenRange): string {
  const allowed = allowance(value, range);
  return `case when ${value} > ${range.high} then ${range.high} + ${allowed} else ${range.low} - ${allowed} end`;
}

function allowance(value: string, { low, high, leeway, leastWidth = '0' }: SeenRange): string {
  const size = `coalesce(nullif(greatest(abs(${low}), abs(${high})), 0), abs(${value}))`;
  return `(${leeway}) * greatest(${high} - ${low}, ${leastWidth}, ${LEAST_WIDTH} * ${size})`;
}
