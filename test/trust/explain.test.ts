import { expect, test } from 'vitest';
import { explain, maintain } from '../../src/index.js';
import { runCli } from '../support/cli.js';
import { at, firing, log, resolve, testLake } from '../support/lake.js';

test('an alert is followed from its file to its analysis, and what is not known is said', async () => {
  const lake = testLake({ groups: { silences: [{ name: 'upgrade', match: { application_id: 'db' } }] } });
  const file = lake.land([
    firing('10:00', { alert_id: 'a1', severity: 'LOW' }),
    firing('10:02', { alert_id: "it's\x1b[2J" }),
    resolve('10:20', { alert_id: 'r1' }),
    resolve('10:20', { alert_id: 'stray', application_id: 'web' }),
    ...['10:00', '10:00', '10:06'].map((time) =>
      firing(time, { alert_id: 'shared', application_id: 'db', fingerprint: 'own' }),
    ),
    firing('', { alert_id: 'a10', timestamp: 'never' }),
    log('', { timestamp: '2026-03-09T00:00:00Z' }),
  ]);
  const events = async (id) => (await explain(lake.open(), id)).events;
  await lake.ingest();
  expect(await events('a1')).toMatchObject([{ outcome: 'waiting', waiting_for: 'dedup', file, group: null }]);
  await lake.stages(['dedup']);
  expect(await events('a1')).toMatchObject([{ outcome: 'kept', waiting_for: 'correlate', incident_id: null }]);
  await lake.run();

  expect(await explain(lake.open({ dedup: { window: 60_000, fingerprint_fields: ['host_id'] } }), 'a1')).toMatchObject({
    total_rejects: 0,
    events: [
      {
        outcome: 'kept',
        fingerprint_from: ['alert_type', 'application_id', 'host_id', 'labels'],
        window: { start: at('10:00'), end: at('10:05'), firings: 2 },
        group: { reason: 'first of its group', status: 'resolved' },
        analysis: { analyzer: 'rules' },
        waiting_for: null,
      },
    ],
  });
  expect(await events('r1')).toMatchObject([{ outcome: 'applied', kept: { alert_id: 'a1' } }]);
  expect(await events('stray')).toMatchObject([{ outcome: 'unmatched', group: null }]);
  const muted = { fingerprint_from: 'source', muted_by: 'silence upgrade' };
  expect(await events('shared')).toMatchObject(
    ['kept', 'suppressed', 'kept'].map((outcome) => ({ outcome, ...muted })),
  );
  expect(await explain(lake.open(), 'a10')).toMatchObject({ events: [], rejects: [{ file, line: 8 }] });
  const { stdout } = await runCli(['explain', "it's\x1b[2J", '--lake', lake.folder]);
  expect(stdout).toMatch(
    /^it's\\u001b\[2J {2}cpu_high on api h1[\s\S]+suppressed as a repeat of a1 \(LOW[\s\S]+Cause:/,
  );

  await maintain(lake.open({ retention: { bronze: 3 * 86_400_000 } }), { now: Date.parse('2026-03-09') });
  expect(await events('a1')).toMatchObject([{ origin: 'expired', file: null, outcome: 'kept' }]);
  await expect(events('r1')).rejects.toThrow(/Events before 2026-03-06T00:00:00Z have expired/);
});
