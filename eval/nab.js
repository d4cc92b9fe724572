/* The standard profile of the Numenta Anomaly Benchmark. Rows count from 0, and a window is its first and last row. */

/** @typedef {ReturnType<typeof scoreFile>} FileScore */

const FALSE_ALARM = 0.11;

/** @param {number} position */
const sigmoid = (position) => (position > 3 ? -1 : 2 / (1 + Math.exp(5 * position)) - 1);

/**
 * One file's raw `sum`, and its counts of `windows`, windows `found` and `falseAlarms`. Windows are in order.
 * @param {number} rowCount
 * @param {number[][]} windows
 * @param {number[]} detections
 */
export function scoreFile(rowCount, windows, detections) {
  const probation = Math.min(Math.floor(0.15 * rowCount), 750);
  const scored = [...new Set(detections)].filter((row) => row >= probation).sort((a, b) => a - b);
  /**
   * @param {number[]} window
   * @param {number} row
   */
  const holds = ([first, last], row) => row >= first && row <= last;
  const result = { sum: 0, windows: windows.length, found: 0, falseAlarms: 0 };

  for (const [first, last] of windows) {
    const earliest = scored.find((row) => holds([first, last], row));
    result.sum += earliest === undefined ? -1 : sigmoid(-(last - earliest + 1) / (last - first + 1)) / sigmoid(-1);
    if (earliest !== undefined) result.found++;
  }
  for (const row of scored.filter((each) => !windows.some((window) => holds(window, each)))) {
    const previous = windows.findLast(([, last]) => last < row);
    result.sum += FALSE_ALARM * (previous ? sigmoid((row - previous[1]) / (previous[1] - previous[0])) : -1);
    result.falseAlarms++;
  }
  return result;
}

/**
 * The files together, with a `score` that is 0 for no detections and 100 for perfect ones.
 * @param {FileScore[]} results
 */
export function scoreFiles(results) {
  /** @param {keyof FileScore} name */
  const total = (name) => results.reduce((sum, result) => sum + result[name], 0);
  const windows = total('windows');
  const score = (100 * (total('sum') + windows)) / (2 * windows);
  return { score, windows, found: total('found'), falseAlarms: total('falseAlarms') };
}
