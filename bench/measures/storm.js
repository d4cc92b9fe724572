import { stormInput } from '../data/storm.js';
import { contents, figure, grouped, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

export default async function storm() {
  const inputs = [await stormInput(1 / 4), await stormInput(1 / 2), await stormInput(1)];
  const times = await interleaved(inputs.map((input) => () => new BenchLake('storm', [input]).runAll()));
  const [quarter, half, full] = times;

  return [
    ratio('full size against a quarter', full, quarter, { atMost: 4 }),
    ratio('full size against a half', full, half, { atMost: 2 }),
    figure(
      'time added by the second doubling against the first',
      (full.median - half.median) / (half.median - quarter.median),
      '×',
      {
        note: 'free of start-up time, but noisy: 2 is linear, 4 quadratic',
      },
    ),
    ...inputs.map((input, index) =>
      time(`${grouped(input.firings)} firings, ${grouped(input.fingerprints)} fingerprints`, times[index], {
        note: contents(input),
      }),
    ),
  ];
}
