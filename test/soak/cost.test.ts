import { expect, test } from 'vitest';
import { rowCount } from '../../src/lake/stored-table.js';
import { planRefresh } from '../../src/refresh/plan.js';
import { DAY, MINUTE } from '../../src/support/duration.js';
import { hull } from '../../src/support/ranges.js';
import { goldIncidentGroups } from '../../src/tables/groups/gold-incident-groups.js';
import { at, firing, testLake } from '../support/lake.js';

const NOW = Date.parse(at('12:00'));
const firingAt = (minute) =>
  firing('12:00', {
    timestamp: new Date(NOW + minute * MINUTE).toISOString(),
    application_id: `service-${minute}`,
    host_id: `host-${minute}`,
  });

test('as groups expire, a month of earlier ones is neither recomputed nor written again', async () => {
  const lake = testLake();
  lake.land(Array.from({ length: 4320 }, (_, index) => firingAt(-10 * index)));
  await lake.run();

  const largestFiles = new Set();
  for (let minute = 20; minute <= 80; minute += 20) {
    lake.land([firingAt(minute)]);
    await lake.stages(['ingest']);
    const { ranges } = await planRefresh(lake.open(), goldIncidentGroups);
    expect(NOW - hull(ranges)[0]).toBeLessThan(2 * DAY);

    await lake.run();
    const { files } = await lake.open().table(goldIncidentGroups).snapshot();
    largestFiles.add(files.find((file) => rowCount([file]) > 4000).path);
  }
  expect(largestFiles.size).toBe(1);
  expect(await lake.rows('select status, count(*) as n from gold_incident_groups group by all order by all')).toEqual([
    { status: 'expired', n: 4321 },
    // The newest alert is one source alone, so the time is that of the one before it.
    { status: 'firing', n: 3 },
  ]);
});
