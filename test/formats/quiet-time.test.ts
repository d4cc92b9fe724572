import { expect, onTestFinished, test } from 'vitest';
import { alertmanager } from '../../src/sources/formats/alertmanager.js';
import { HOUR } from '../../src/support/duration.js';
import { at, testLake } from '../support/lake.js';

test("a format's quiet time reaches the groups, a change to it rebuilds them, and the config overrides it", async () => {
  const lake = testLake();
  lake.land([{ labels: { service: 'api', alertname: 'down' }, startsAt: at('10:00') }]);
  const expiry = async (groups = {}) => {
    await lake.stages(['ingest', 'dedup', 'correlate'], { groups });
    return lake.column('select expires_at from gold_incident_groups');
  };
  expect(await expiry()).toEqual([at('14:30')]);

  const declared = alertmanager.quietTime;
  onTestFinished(() => void Object.assign(alertmanager, { quietTime: declared }));
  alertmanager.quietTime = HOUR;
  expect(await expiry()).toEqual([at('11:00')]);
  expect(await expiry({ expire_after_by_format: { alertmanager: 2 * HOUR } })).toEqual([at('12:00')]);
});
