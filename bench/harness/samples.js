import { options } from './options.js';

/**
 * @typedef {{ seconds: number, peakBytes?: number | null }} Run
 * @typedef {ReturnType<typeof summarize>} Timing
 */

/**
 * Runs the contenders in turn, round after round, so that a busy moment on the machine slows them all alike.
 * @param {((round: number) => Promise<Run>)[]} contenders
 */
export async function interleaved(contenders, rounds = options.repeat) {
  /** @type {Run[][]} */
  const runs = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) runs[index].push(await contender(round));
  }
  return runs.map(summarize);
}

/** @param {Run[]} runs */
function summarize(runs) {
  const samples = runs.map(({ seconds }) => seconds);
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    worst: Math.max(...samples),
    peakBytes: Math.max(...runs.map(({ peakBytes }) => peakBytes ?? 0)),
    samples,
  };
}
