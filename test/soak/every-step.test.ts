import { expect, test } from 'vitest';
import { changedSettings, firstRun, ripeLake, survivesFaults, upkeep } from '../safety/faults.js';
import { startModelServer } from '../support/model-server.js';

const DEATHS = [{ mode: 'die' }];
const FAILURES = [
  // The other tables are written by the same steps as these.
  { mode: 'fail', steps: /^(?!\w+ gold_(?!incidents\/))/ },
  { mode: 'fail', lands: true, steps: /^putIfAbsent (bronze|gold_incidents|platinum_incidents)/ },
];
const has = (steps, ...patterns) => {
  for (const pattern of patterns) expect(steps).toContainEqual(expect.stringMatching(pattern));
};

// To die just after one step is to die before the next, so deaths need no second kind.

test('the run that makes the lake', async () => {
  has(await survivesFaults(await firstRun(), DEATHS, /^put/), /lake.json/, /^putIfAbsent platinum_incidents/);
});

test('a run with rejects, late events, compaction and checkpoints', async () => {
  const steps = await survivesFaults(await ripeLake(), [...DEATHS, ...FAILURES]);
  has(steps, /bronze_events.*checkpoint.parquet/, /bronze_rejects.*_last_checkpoint/);
  // The batch, and then its compaction.
  expect(steps.filter((step) => /^putIfAbsent bronze_(events|rejects).*\d\.json/.test(step))).toHaveLength(4);
});

test('a run that asks a model', async () => {
  const server = await startModelServer();
  const settings = { analyze: { model: 'm', url: server.url, concurrency: 1 } };
  const scene = { ...(await firstRun()), settings };
  const steps = await survivesFaults(scene, [...DEATHS, { mode: 'fail' }], /^putIfAbsent platinum_incidents/);
  has(steps, /^putIfAbsent platinum_answers/);
  // Once for the undisturbed lake and once for each disturbed one: a committed answer is never asked for again.
  expect(server.requests).toHaveLength(3);
  await survivesFaults(scene, DEATHS, /platinum_answers/);
});

test('a run with changed settings', async () => {
  has(await survivesFaults(await changedSettings(), DEATHS, /^put/), /^putIfAbsent silver_alerts/);
});

test('maintain, with expiry, compaction, vacuum and log clean-up', async () => {
  // Every table goes through the same steps, so these stand for the rest.
  const steps = await survivesFaults(await upkeep(), DEATHS, / (bronze_events|gold_incidents)\//);
  has(steps, /^delete bronze_events.*2025-01-10/, /^delete bronze_events._delta_log/, /^putIfAbsent gold_incidents/);
});
