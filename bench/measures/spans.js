import { DAY } from '../../dist/support/duration.js';
import { runFloor } from '../baselines/run-floor.js';
import { NOW } from '../data/fleet.js';
import { cachedInput, fleetEvents } from '../data/input.js';
import { contents, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { scaled } from '../harness/options.js';
import { interleaved } from '../harness/samples.js';

/** The day of `backfill` with a fifth as many spans added, so that every table is built. */
export default async function spans() {
  const day = await cachedInput(
    'spans',
    { events: scaled(6_000_000), spans: 1 / 6, start: NOW - DAY, duration: DAY },
    fleetEvents,
  );
  const [floor, ours] = await interleaved([() => runFloor(day), () => new BenchLake('spans', [day]).runAll()]);
  return [
    ratio('run-all with spans against the floor', ours, floor, { atMost: 4, note: contents(day) }),
    time('the floor', floor),
    time('run-all', ours),
  ];
}
