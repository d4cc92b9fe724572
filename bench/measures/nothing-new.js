import { agedLake, hasAgedLake } from '../data/aged-lake.js';
import { busyInput, calmDays, wholeAndSplit } from '../data/fleet.js';
import { totals } from '../data/input.js';
import { contents, grouped, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

export default async function nothingNew() {
  const { split } = await wholeAndSplit();
  /** @type {[string, BenchLake][]} */
  const lakes = [
    ['on 1 busy day', await BenchLake.filled('day', [await busyInput()])],
    ['on 30 days', await BenchLake.filled('month', await calmDays(30))],
    [`on ${grouped(split.files)} files`, await BenchLake.filled('split', [split])],
  ];
  if (hasAgedLake()) {
    const { lake, runs } = await agedLake();
    lakes.push([`after ${grouped(runs)} runs`, lake]);
  }
  const times = await interleaved(
    lakes.map(
      ([, lake]) =>
        () =>
          lake.runReading(0),
    ),
  );
  return lakes.map(([what, { inputs }], index) =>
    time(what, times[index], { atMost: 0.5, note: contents(totals(inputs)) }),
  );
}
