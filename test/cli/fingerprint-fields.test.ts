import { expect, test } from 'vitest';
import { runCli } from '../support/cli.js';
import { firing, testLake } from '../support/lake.js';

test('fingerprint fields that have no effect get a warning', async () => {
  const lake = testLake();
  const run = (command, fields) => runCli([command, '--lake', lake.folder, '--fingerprint-fields', fields]);
  lake.land([firing('10:00', { labels: { mount: '/' } })]);
  const misspelt = await run('run-all', 'alert_type,labels.mount,labels.muont');
  expect(misspelt.stderr.match(/no alert has [\w.]+/g)).toEqual(['no alert has labels.muont']);
  expect(await run('dedup', 'alert_type,labels.mount')).toMatchObject({
    status: 0,
    stderr: expect.not.stringContaining('warning'),
  });

  lake.land([firing('10:01', { fingerprint: 'own' })]);
  await lake.ingest();
  expect((await run('dedup', 'alert_type')).stderr).toMatch(/is ignored for 1 of 2 alerts: their own fingerprint/);
});

test('environments that share a fingerprint get a warning, until it tells them apart', async () => {
  const lake = testLake();
  const alerts = (clock) => ['prod', 'staging'].map((environment) => firing(clock, { environment }));
  lake.land(alerts('10:00'));
  await lake.ingest({}, { dedup: { fingerprint_fields: ['alert_type', 'environment'] } });
  expect(lake.messages).toEqual([]);
  lake.land(alerts('10:01'));
  await lake.ingest();
  expect(lake.messages).toEqual([expect.stringMatching(/^cpu_high on api has one fingerprint .* prod and staging/)]);
});
