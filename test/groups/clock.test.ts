import { expect, test } from 'vitest';
import { erase } from '../../src/index.js';
import { planRefresh } from '../../src/refresh/plan.js';
import { goldIncidentGroups } from '../../src/tables/groups/gold-incident-groups.js';
import { firing, log, metric, resolve, testLake } from '../support/lake.js';

const STAGES = ['ingest', 'dedup', 'correlate'];
const from = (name) => ({ application_id: name, host_id: `${name}-1` });
const dated = (make, time, name, fields = {}) =>
  make('', { timestamp: new Date(time).toISOString(), ...from(name), ...fields });

async function statusesAfter(lake, events) {
  lake.land(events);
  await lake.stages(STAGES);
  const rows = await lake.rows('select services->>0 as name, status from gold_incident_groups order by start_time');
  return Object.fromEntries(rows.map(({ name, status }) => [name, status]));
}

test('in a replay, time passes when two independent sources or the sender say so, and goes back with erase', async () => {
  const lake = testLake();
  const inWrongZone = ['a', 'b', 'c'].map((name) => log('', { timestamp: '2026-03-02 22:00:00', ...from(name) }));
  expect(
    await statusesAfter(lake, [
      firing('10:00', from('shop')),
      firing('09:00', from('sender')),
      resolve('10:00', { ...from('sender'), alert_type: 'other' }),
      ...['printer', 'scanner'].map((name) => dated(log, '2099-01-01', name)),
      ...inWrongZone,
    ]),
  ).toMatchObject({ shop: 'firing', sender: 'expired' });
  expect((await planRefresh(lake.open(), goldIncidentGroups)).ranges).toEqual([]);

  expect((await statusesAfter(lake, [metric('10:31', from('db'))])).shop).toBe('expired');
  await erase(lake.open(), { where: "application_id = 'db'" });
  expect((await statusesAfter(lake, [log('10:01', from('web'))])).shop).toBe('firing');
});
