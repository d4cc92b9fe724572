import { busyInput } from '../data/fleet.js';
import { contents, megabytes, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

const SMALL_LIMIT = '500MB';
const MEMORY_TARGET = { atMost: 2000 };

export default async function tenfold() {
  const [smallInput, largeInput] = [await busyInput(2_000_000), await busyInput(20_000_000)];
  /**
   * @param {import('../data/input.js').Input} input
   * @param {string[]} flags
   */
  const runAll =
    (input, ...flags) =>
    () =>
      new BenchLake('tenfold', [input]).runAll(...flags);
  const [small] = await interleaved([runAll(smallInput)]);
  const [large, limited] = await interleaved(
    [runAll(largeInput), runAll(largeInput, '--memory-limit', SMALL_LIMIT)],
    1,
  );

  return [
    ratio('ten times the duration at the same rate', large, small, { atMost: 12 }),
    megabytes('peak memory', large.peakBytes, MEMORY_TARGET),
    megabytes(`peak memory with --memory-limit ${SMALL_LIMIT}`, limited.peakBytes, MEMORY_TARGET),
    time(contents(smallInput), small),
    time(contents(largeInput), large),
    time(`the same with --memory-limit ${SMALL_LIMIT}`, limited),
  ];
}
