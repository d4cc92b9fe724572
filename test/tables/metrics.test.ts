import { expect, test } from 'vitest';
import { STAGES } from '../../src/pipeline/stages.js';
import { testLake } from '../support/lake.js';
import { minuteOf, reading } from './metrics-support.js';

const STATISTICS = 'window_start, avg_value, min_value, max_value, stddev_value, reading_count';
const COUNTER = { labels: { metric_kind: 'counter' } };

async function statistics(lake, table, name) {
  const rows = await lake.rows(`select ${STATISTICS} from ${table} where metric_name = '${name}' order by 1`);
  return rows.map(({ window_start, ...rest }) => [minuteOf(window_start), ...Object.values(rest)]);
}

test('minutes and hours hold the statistics of their readings, at any scale', async () => {
  const lake = testLake();
  const spread = (name, base, unit) => [1, 2, 3, 4, 5].map((n) => reading(name, n / 4, base + n * unit));
  lake.land([
    ...[1, 2, 3].map((value) => reading('plain', 0, value)),
    reading('plain', 59.999, 10),
    reading('plain', 60, 7),
    ...[0, 0, 0, 1, 1, 1].map((minute) => reading('flat', minute, 0.1)),
    ...spread('tiny', 0, 1e-6),
    ...spread('large', 1e12, 1),
    ...[0, 1].flatMap((minute) => [1e308, 1e308, -1e308].map((value) => reading('extreme', minute, value))),
    reading('split', 0, 1),
    reading('split', 0, 2, { host_id: 'h1' }),
    reading('split', 0, 3, { labels: { disk: 'a' } }),
    reading('total', 0, 100, COUNTER),
  ]);
  await lake.stages(STAGES);

  expect(await statistics(lake, 'gold_metrics_1min', 'plain')).toEqual([
    [0, 2, 1, 3, 1, 3],
    [59, 10, 10, 10, null, 1],
    [60, 7, 7, 7, null, 1],
  ]);
  const hour = (name) => statistics(lake, 'gold_metrics_1hour', name);
  expect(await hour('plain')).toEqual([
    [0, 4, 1, 10, Math.sqrt(50 / 3), 4],
    [60, 7, 7, 7, null, 1],
  ]);
  expect(await hour('flat')).toEqual([[0, 0.1, 0.1, 0.1, 0, 6]]);
  expect((await hour('tiny'))[0][4]).toBeCloseTo(Math.sqrt(2.5) * 1e-6, 18);
  expect(await hour('large')).toEqual([[0, 1e12 + 3, 1e12 + 1, 1e12 + 5, Math.sqrt(2.5), 5]]);
  expect((await hour('extreme'))[0].slice(2)).toEqual([-1e308, 1e308, null, 6]);
  expect(await hour('split')).toHaveLength(3);
  expect(await hour('total')).toEqual([]);
});

test('the current reading is the latest, whenever it arrives', async () => {
  const lake = testLake();
  lake.land([reading('a', 5, 1), reading('b', 5, 2), reading('tie', 5, 9), reading('total', 5, 100, COUNTER)]);
  await lake.stages(STAGES);
  lake.land([reading('a', 3000, 0), reading('b', 4, 50), reading('tie', 5, 8)]);
  await lake.stages(STAGES);
  const rows = await lake.rows('select * from gold_metrics_current order by metric_name');
  expect(rows.map((row) => [row.metric_name, minuteOf(row.timestamp), row.metric_value])).toEqual([
    ['a', 3000, 0],
    ['b', 5, 2],
    ['tie', 5, 9],
    ['total', 5, 100],
  ]);
});
