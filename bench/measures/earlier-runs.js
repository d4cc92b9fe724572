import { agedLake } from '../data/aged-lake.js';
import { CALM_EVENTS_PER_WINDOW, increments } from '../data/fleet.js';
import { contents, grouped, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

export default async function earlierRuns() {
  const { lake, whole, runs, revision } = await agedLake();
  const youngLake = await BenchLake.filled('young', [whole]);
  const inputs = await increments(CALM_EVENTS_PER_WINDOW);
  const [aged, young] = await interleaved(
    [(round) => lake.add(inputs[round]), (round) => youngLake.add(inputs[round])],
    inputs.length,
  );

  return [
    ratio(`five more minutes, after ${grouped(runs)} runs against 1`, aged, young, {
      atMost: 1.5,
      note: contents(whole),
    }),
    time(`after ${grouped(runs)} runs, whose files are still there`, aged, { note: `lake built at ${revision}` }),
    time('after 1 run', young),
  ];
}
