import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { giveFeedback } from '../../src/operations/feedback.js';
import { LIMITS } from '../../src/report/data.js';
import { renderReport } from '../../src/report/html.js';
import { readReport } from '../../src/report/read/index.js';
import { runCli } from '../support/cli.js';
import { at, firing, resolve, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { dataOf, HOSTILE, MORNING, SETTINGS } from './fixture.js';

const second = (clock) => Date.parse(at(clock)) / 1000;

test('a report holds the funnel, the open group first, and its evidence; a period keeps groups whole', async () => {
  const lake = testLake(SETTINGS);
  lake.land([...MORNING, firing('02:00', { severity: 'LOW' })]);
  await lake.run();
  const [earlier] = await lake.column('select group_id from gold_incident_groups order by start_time limit 1');
  await giveFeedback(lake.open(), earlier, { verdict: 'wrong', cause: 'A stuck cron job' });
  const report = await readReport(lake.open());

  expect(report.funnel).toEqual({ events: MORNING.length + 1, firings: 6, deduplicated: 5, incidents: 5, groups: 4 });
  expect(report.standing).toEqual({ firing: 1, acknowledged: 0, critical: 0, expired: 1 });
  expect(report.timeline.firings.map(({ severity, counts }) => [severity, counts.reduce((a, b) => a + b)])).toEqual([
    ['CRITICAL', 1],
    ['HIGH', 3],
    ['LOW', 2],
  ]);
  expect(report.noisiest.items[0]).toMatchObject({ service: 'api', firings: 4, incidents: 3, groups: 2 });
  expect(report.graph.calls.items).toMatchObject([{ source: 'api', target: 'db', requests: null }]);

  const [api, batch, judged, cache] = report.groups.items;
  expect([batch.services, batch.status]).toEqual([['batch'], 'resolved']);
  expect(judged.verdicts).toMatchObject([{ isCorrect: false, cause: 'A stuck cron job' }]);
  expect(cache.members.items[0].mutedBy).toContain('known-noise');
  expect(api).toMatchObject({
    analysis: { cause: expect.stringContaining('v2'), author: 'rules' },
    seenBefore: [{ cause: 'A stuck cron job', start: second('02:00') }],
    runbooks: [{ url: 'https://wiki.example/cpu' }],
    suspects: { items: [{ service: 'api', evidence: expect.stringContaining('v2') }] },
    deployments: { items: [{ time: second('10:24'), version: 'v2' }] },
  });
  expect(api.alerts.items[0].spans).toEqual([
    [second('10:30'), second('10:31')],
    [second('10:36'), second('10:36')],
  ]);
  expect(api.charts.items.map(({ metric }) => metric)).toEqual(['cpu_percent', 'bytes_free']);
  expect(api.charts.items[0].points).toContainEqual([second('10:30'), 50, 10, 90]);

  const part = await readReport(lake.open(), [second('10:35') * 1000, second('10:37') * 1000]);
  expect(part.funnel).toEqual({ events: 7, firings: 1, deduplicated: 1, incidents: 1, groups: 1 });
  expect(part.groups.items).toEqual([api]);
});

test('a capped list knows its total, and keeps the member that is no repeat', async () => {
  const lake = testLake();
  const services = Array.from({ length: LIMITS.detailedGroups }, (_, index) => `service-${index}`);
  const everyFiveMinutes = Array.from({ length: 30 }, (_, index) => new Date(second('08:00') * 1000 + index * 300_000));
  lake.land([
    ...services.map((application_id) => firing('10:30', { application_id, severity: 'HIGH' })),
    ...everyFiveMinutes.map((timestamp) => firing('08:00', { timestamp })),
    resolve('10:26'),
    firing('10:30'),
  ]);
  await lake.stages(['ingest', 'dedup', 'correlate']);
  const { groups, noisiest } = await readReport(lake.open());

  expect([noisiest.items.length, noisiest.total]).toEqual([LIMITS.noisiest, services.length + 1]);
  const { members, charts, analysis } = groups.items.at(-1);
  expect([members.items.length, members.total]).toEqual([LIMITS.membersOfOthers, 31]);
  expect(members.items.at(-1).reason).toBe('same alert, soon after it resolved');
  expect([charts, analysis.cause]).toEqual([null, null]);
});

test('text from the lake is never part of the markup, and the licences are', async () => {
  const html = await renderReport({ texts: [...HOSTILE, 'x'.repeat(2 * LIMITS.characters)] });
  expect(html).not.toContain('document.title=');
  expect(html.match(/<\/script/g)).toHaveLength(2);
  expect(dataOf(html).texts).toEqual([
    ...HOSTILE.map((text) => text.replace('\u202e', '\\u202e')),
    `${'x'.repeat(LIMITS.characters - 1)}…`,
  ]);
  expect(html.match(/Permission is hereby granted/g)).toHaveLength(4);
});

test('the command reports on a lake that does not exist, and says why a file cannot be written', async () => {
  const cwd = scratchFolder();
  const written = await runCli(['report', '--json'], { cwd });
  expect(written).toMatchObject({ status: 0, stderr: expect.stringContaining('Nothing has been ingested') });
  expect(JSON.parse(written.stdout)).toMatchObject({ file: join(cwd, 'alertpipe-report.html'), listed_groups: 0 });
  expect(dataOf(readFileSync(join(cwd, 'alertpipe-report.html'), 'utf8'))).toMatchObject({
    asOf: null,
    timeline: null,
  });

  const refused = await runCli(['report', '-o', 'missing/report.html'], { cwd });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining('there is no folder missing') });
});
