import { options } from './options.js';

/** Runs the contenders in turn, round after round, so that a slow spell of the machine falls on all of them. */
export async function interleaved(contenders, rounds = options.repeat) {
  const runs = contenders.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, contender] of contenders.entries()) runs[index].push(await contender(round));
  }
  return runs.map(summarize);
}

function summarize(runs) {
  const samples = runs.map(({ seconds }) => seconds);
  const sorted = samples.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return {
    median: (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2,
    worst: sorted.at(-1),
    peakBytes: Math.max(...runs.map(({ peakBytes }) => peakBytes ?? 0)) || null,
    samples,
  };
}
