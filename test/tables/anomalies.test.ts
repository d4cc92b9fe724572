import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadConfig } from '../../src/index.js';
import { STAGES } from '../../src/pipeline/stages.js';
import { Random } from '../../src/scenarios/random.js';
import { firing, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { minuteOf, series } from './metrics-support.js';

const [HOUR, DAY] = [60, 1440];
/** From 0 to 4 and round again. */
const ripple = (minute) => Math.floor(minute) % 5;

/** The anomalies of each metric, as minute and kind. */
async function found(lake) {
  const byMetric = {};
  for (const row of await lake.rows('select * from gold_anomalies order by window_start')) {
    byMetric[row.metric_name] = [...(byMetric[row.metric_name] ?? []), `${minuteOf(row.window_start)} ${row.kind}`];
  }
  return byMetric;
}

test('novelty flags each kind of change once, and nothing ordinary', async () => {
  const lake = testLake();
  const shaped = (name, minutes, changes, unit = 1) =>
    series(name, minutes, (minute) => unit * (changes(minute) ?? 50 + ripple(minute)));
  const during = (from, to, value) => (minute) => (minute >= from && minute < to ? value : undefined);
  const counter = (name, valueAt) =>
    series(name, 6 * HOUR, valueAt).map((each) => ({ ...each, labels: { metric_kind: 'counter' } }));
  const isNoon = (minute) => minute % DAY >= 11 * HOUR && minute % DAY < 13 * HOUR;
  lake.land([
    ...shaped('cpu_percent', 6 * HOUR, (minute) => (minute === 250 ? 90 : undefined)),
    ...shaped('tiny', 6 * HOUR, during(250, 251, 90), 1e-6),
    ...shaped('large', 6 * HOUR, during(250, 251, 90), 1e12),
    ...shaped('drop', 6 * HOUR, during(230, 999, 5)),
    ...shaped('worse', 6 * HOUR, (minute) => ({ 245: 60, 246: 61, 250: 200 })[minute]),
    ...shaped('young', 20, during(15, 20, 95)),
    ...shaped('young_again', 30, (minute) => during(12, 15, 95)(minute) ?? during(27, 30, 95)(minute)),
    ...series('wakes', 6 * HOUR, (minute) => (minute < 250 ? 0 : 3)),
    ...series('level', 32 * HOUR, (minute) => (minute >= 28 * HOUR || minute % 20 ? 10 : 0), 10),
    ...series('season', 6 * DAY, (minute) => (isNoon(minute) && minute < 5 * DAY ? 80 : 20), HOUR),
    ...counter('stalls', (minute) => 60 * Math.min(minute, 250)),

    ...series('flat', 6 * HOUR, () => 0.1),
    ...series('zero', 6 * HOUR, () => 0),
    ...series('rounding', 6 * HOUR, (minute) => (minute === 250 ? 100.001 : 100)),
    ...series('bursts', 6 * HOUR, (minute) => (minute % 7 ? 0 : 20)),
    ...series('sparse', 10 * DAY, (minute) => minute ** 2, DAY),
    ...series('short', 8, (minute) => (minute === 7 ? 1000 : 1)),
    ...series('extreme', 6 * HOUR, (minute) => (minute % 2 ? 1e308 : -1e308)),
    ...counter('total', (minute) => 60 * (minute < 250 ? minute : minute - 249)),
  ]);
  await lake.stages(STAGES);

  expect(await found(lake)).toEqual({
    cpu_percent: ['250 spike'],
    tiny: ['250 spike'],
    large: ['250 spike'],
    drop: ['230 spike'],
    worse: ['245 spike', '250 spike'],
    young: ['15 jump'],
    young_again: ['12 jump', '27 jump'],
    wakes: ['250 spike'],
    'stalls:rate': ['250 spike'],
    level: [`${29 * HOUR} level`],
    season: [`${5 * DAY + 12 * HOUR} season`],
  });
  // Four hours from 50 to 54 allow 4 × 0.5 / √4 more.
  expect(await lake.rows("select * from gold_anomalies where metric_name = 'cpu_percent'")).toMatchObject([
    { value: 90, baseline: 52, threshold: 55, score: 36, confidence: 1 - 0.5 / 36, category: 'cpu' },
  ]);
});

test('noise is flagged in well under 1% of minutes', async () => {
  const lake = testLake();
  const random = new Random('noise');
  const normal = () => Math.sqrt(-2 * Math.log(1 - random.next())) * Math.cos(2 * Math.PI * random.next());
  const shapes = [normal, () => Math.exp(normal()), () => random.below(3)];
  const readings = [...shapes, ...shapes].flatMap((shape, index) => series(`noise_${index}`, DAY, shape));
  lake.land(readings);
  await lake.stages(STAGES);
  expect(Object.values(await found(lake)).flat().length / readings.length).toBeLessThan(0.003);
});

test('deviation and rules turn a rising vibration into an incident, while the option is on', async () => {
  const rules = [
    { metric: ['Drum_*', '100%'], category: 'drum', recommendation: "Stop; don't wait.", severity: 'HIGH' },
  ];
  const anomalies = { method: 'deviation', deviations: 2, rules };
  const lake = testLake({ anomalies: { ...anomalies, alert: true } });
  const rising = (name) => series(name, 72, (minute) => (minute < 70 ? ripple(minute) : minute - 65));
  lake.land([
    ...['vibration_mm_s', 'motor_temp', 'attempts', 'DRUM_speed', 'drums'].flatMap(rising),
    ...series('flat', 72, () => 0.1),
    ...series('short', 10, (minute) => 10 ** minute),
  ]);
  await lake.stages(STAGES);

  const first = await lake.rows('select * from gold_anomalies where value = 5 order by metric_name');
  expect(first.map((row) => [row.metric_name, row.category])).toEqual([
    ['DRUM_speed', 'drum'],
    ['attempts', 'other'],
    ['drums', 'other'],
    ['motor_temp', 'temperature'],
    ['vibration_mm_s', 'vibration'],
  ]);
  expect(first[0]).toMatchObject({ baseline: 2, score: 3 / Math.sqrt(120 / 59), recommendation: "Stop; don't wait." });
  expect(Object.values(await found(lake))).toEqual(Array(5).fill(['70 deviation', '71 deviation']));

  const incidents = await lake.rows('select * from gold_incidents order by alert_type');
  expect(incidents.map(({ severity }) => severity)).toEqual(['HIGH', ...Array(4).fill('MEDIUM')]);
  expect(incidents[4]).toMatchObject({
    alert_type: 'vibration_mm_s_anomaly',
    alert_timestamp: expect.stringContaining('T01:11:00'),
    current_value: 5,
    suppressed_count: 1,
    message: 'vibration_mm_s is 5.00 against a baseline of 2.00. Inspect bearings, alignment and mountings.',
  });

  lake.land([firing('01:00')]);
  await lake.stages(STAGES, { anomalies });
  expect(await lake.column('select alert_type from gold_incidents')).toEqual(['cpu_high']);
});

test('mistakes in the settings are named by line', async () => {
  const file = join(scratchFolder(), 'alertpipe.yaml');
  writeFileSync(file, 'anomalies:\n  deviations: 0\n  rules:\n    - metric: "*"\n');
  await expect(loadConfig({ file })).rejects.toThrow(/:2: .*a number from 0.5[\s\S]*:4: .*needs the key "category"/);
});
