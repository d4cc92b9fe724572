import { wholeAndSplit } from '../data/fleet.js';
import { contents, grouped, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

export default async function smallFiles() {
  const { whole, split } = await wholeAndSplit();
  const [many, one] = await interleaved([
    () => new BenchLake('split', [split]).runAll(),
    () => new BenchLake('whole', [whole]).runAll(),
  ]);

  return [
    ratio(`${grouped(split.files)} files against 1`, many, one, { atMost: 3, note: contents(whole) }),
    time(`${grouped(split.files)} files`, many),
    time('1 file', one),
  ];
}
