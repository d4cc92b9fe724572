import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { backtest } from '../../src/index.js';
import { runCli } from '../support/cli.js';
import { configWith, firing, testLake } from '../support/lake.js';

const listing = (folder) =>
  ['', ...readdirSync(folder, { recursive: true })].map((name) => [name, statSync(join(folder, name)).mtimeMs]);

test('other rules are set beside the lake, which is found as usual and left untouched', async () => {
  const lake = testLake();
  lake.land([
    firing('10:00', { alert_id: 'low', severity: 'LOW' }),
    firing('10:01', { alert_id: 'hidden-already', severity: 'CRITICAL' }),
    firing('10:07', { alert_id: 'folded', severity: 'CRITICAL' }),
    firing('10:16', { alert_id: 'seen', severity: 'CRITICAL' }),
    firing('10:08', { alert_id: 'muted', severity: 'CRITICAL', application_id: 'db' }),
  ]);
  await lake.run();
  const [cwd, before] = [dirname(lake.folder), listing(lake.folder)];
  const other = {
    dedup: { window: '15m' },
    groups: { silences: [{ name: 'db', match: { application_id: 'db' } }] },
    analyze: { per: 'incident' },
  };
  writeFileSync(join(cwd, 'other.yaml'), JSON.stringify(other));
  writeFileSync(join(lake.folder, '..', 'usual.yaml'), 'lake: lake');
  const { stdout, stderr } = await runCli(['backtest', '--config', join(cwd, 'other.yaml'), '--json'], {
    cwd: lake.path(''),
    env: { ALERTPIPE_CONFIG: join(cwd, 'usual.yaml') },
  });
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toMatchObject({
    critical_firings: 4,
    current: { incidents: 4, groups: 2, model_calls: 2, per: 'group', muted_incidents: 0, hidden_critical: 1 },
    proposed: { incidents: 3, groups: 2, model_calls: 2, per: 'incident', muted_groups: 1, hidden_critical: 3 },
    newly_hidden: {
      total: 2,
      alerts: [
        { alert_id: 'folded', how: 'folded', kept_alert_id: 'low' },
        { alert_id: 'muted', how: 'muted', muted_by: 'silence db' },
      ],
    },
  });
  expect(listing(lake.folder)).toEqual(before);
});

test('a range that cuts into a chain of groups, days after it began, agrees with the whole history', async () => {
  const settings = { groups: { expire_after: 2 * 3_600_000 } };
  const lake = testLake(settings);
  const hour = (count) => Date.parse('2026-03-02') + count * 3_600_000;
  const hours = [-72, ...Array.from({ length: 90 }, (_, index) => index + 1)];
  lake.land(hours.map((count) => firing('', { timestamp: new Date(hour(count)).toISOString() })));
  await lake.run();
  // Groups begin at hours 1, 6, … 71, 76: these five hours are one group only if the chain is followed from its start.
  const { current, proposed } = await backtest(lake.open(), configWith(lake.folder, settings), {
    times: [hour(71), hour(76)],
  });
  expect(current).toMatchObject({ incidents: 5, groups: 1 });
  expect(proposed).toEqual(current);
  await expect(backtest(lake.open(), lake.open().config, { times: [0, 1] })).rejects.toThrow(/nothing to compare/);
});
