import { statSync } from 'node:fs';
import { runFloor } from '../baselines/run-floor.js';
import { busyInput } from '../data/fleet.js';
import { contents, grouped, megabytes, ratio, time } from '../harness/figures.js';
import { BenchLake } from '../harness/lake.js';
import { interleaved } from '../harness/samples.js';

const STAGES = ['ingest', 'dedup', 'correlate', 'analyze'];

export default async function backfill() {
  const day = await busyInput();
  const [floor, ours] = await interleaved([() => runFloor(day), () => new BenchLake('day', [day]).runAll()]);

  const staged = new BenchLake('staged', [day]);
  const stages = await interleaved(
    STAGES.map((stage) => () => staged.runStage(stage)),
    1,
  );
  await staged.verify();
  const tables = (await staged.tables()).filter(({ bytes }) => bytes > 0);

  return [
    ratio('run-all against the floor', ours, floor, { atMost: 2.5, note: contents(day) }),
    time('the floor: DuckDB, typed JSON to Parquet', floor),
    time('run-all', ours),
    ...STAGES.map((stage, index) => time(`${stage} as a command of its own`, stages[index])),
    megabytes('input', statSync(day.path).size),
    megabytes(
      'lake',
      tables.reduce((sum, { bytes }) => sum + bytes, 0),
      {
        note: tables.map(({ name, bytes }) => `${name} ${grouped(bytes / 1e3)} kB`).join(', '),
      },
    ),
  ];
}
