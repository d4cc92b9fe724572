import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { erase, giveFeedback, maintain, runAll } from '../../src/index.js';
import { LocalStorage } from '../../src/storage/local.js';
import { DAY } from '../../src/support/duration.js';
import { project } from '../custom/project.js';
import { ACME, DERIVED, elsewhere, filesHolding, innocent, LEAK, leaked, purge, servers } from '../erase/support.js';
import { startApi } from '../lookups/server.js';
import { contents, copyOf } from '../safety/support.js';
import { firing, log, metric, testLake } from '../support/lake.js';

test('erasing a customer leaves the lake that never had it, and a group that gets a new id is not announced again', async () => {
  const { model, hook, settings } = await servers();
  const [lake, clean] = [testLake(settings), testLake((await servers()).settings)];
  const first = firing('09:58', { labels: { tenant: 'acme' } });
  lake.land([first, ...innocent, elsewhere, metric('10:00', ACME), firing('13:00', ACME), metric('23:00', ACME)]);
  clean.land([...innocent, elsewhere]);
  await Promise.all([lake.run(), clean.run()]);
  const groups = await lake.column('select group_id from gold_incident_groups order by start_time');
  for (const id of groups) await giveFeedback(lake.open(), id, { verdict: 'wrong', cause: `cause of ${id}` });
  const [asked, posted] = [model.requests.length, hook.posts.length];

  const where = `application_id = 'acme' or (labels ->> 'tenant') = 'acme'`;
  expect(await erase(lake.open(), { where })).toMatchObject({ events: 4, searched_rejects: false });
  expect(model.requests).toHaveLength(asked);
  await lake.run();
  expect(hook.posts.slice(posted).filter(({ body }) => body.event === 'opened')).toEqual([]);
  expect(await contents(lake, DERIVED)).toEqual(await contents(clean, DERIVED));
  const judged = 'select application_id from platinum_feedback semi join gold_incident_groups using (group_id)';
  expect((await lake.column(judged)).sort()).toEqual(['api', 'shop']);
  await purge(lake);
  expect(await filesHolding(lake.folder, 'acme')).toEqual(['landing/file-0.jsonl']);
});

test('settled rows lose what was erased, though its events have expired, and the others stay', async () => {
  const lake = testLake();
  const later = { ...metric('10:00'), timestamp: '2026-03-09T10:00:00Z' };
  const file = lake.land([...innocent, leaked, elsewhere, firing('13:00', ACME), metric('12:59', ACME), later]);
  await lake.run();
  await maintain(lake.open({ retention: { bronze: 2 * DAY } }), { now: Date.parse('2026-03-10') });
  const shop = "select * from platinum_incidents where application_id = 'shop'";
  const before = await lake.rows(shop);

  const { events, settled_rows, expired_before } = await erase(lake.open(), {
    where: `${LEAK} or application_id = 'acme'`,
  });
  expect([events, Date.parse(expired_before)]).toEqual([0, Date.parse('2026-03-08')]);
  expect(settled_rows).toMatchObject({ gold_incidents: 2, silver_alerts: 1 });
  await purge(lake);
  rmSync(file);
  for (const text of ['hunter', 'acme']) expect(await filesHolding(lake.folder, text)).toEqual([]);
  expect(await lake.rows(shop)).toEqual(before);
  expect(await lake.column('select application_id from platinum_incidents order by 1')).toEqual(['api', 'shop']);
});

test('declared tables, lookups and the quarantine are erased too, and nothing is fetched', async () => {
  const api = await startApi();
  const own = project({
    tables: {
      apps: { sql: 'select distinct application_id from bronze_events' },
      replies: { sql: 'select reply from owners' },
      causes: { sql: 'select application_id, root_cause from platinum_incidents' },
    },
    lookups: { owners: { from: 'apps', key: ['application_id'], url: `${api.url}/{application_id}` } },
    expectations: { bronze_events: [{ name: 'sane', condition: 'coalesce(metric_value, 0) < 100', action: 'drop' }] },
  });
  const file = own.land([...innocent, firing('13:00', ACME), metric('13:00', { ...ACME, metric_value: 500 })]);
  await runAll(await own.open());
  expect(api.take()).toEqual(['/acme', '/api']);

  expect(await erase(await own.open(), { where: "host_id like 'h9'" })).toMatchObject({ events: 1, quarantined: 1 });
  const lake = await own.open();
  Object.assign(lake.config.retention, { removed_files: 0, log: 0 });
  await maintain(lake);
  rmSync(file);
  expect(await filesHolding(join(own.folder, 'lake'), 'acme')).toEqual([]);
  await runAll(await own.open());
  expect(api.take()).toEqual([]);
  expect(await own.column('select count(*) from replies')).toEqual([1]);
});

test('an erasure that dies is finished by the next run, or says that it must be repeated', async () => {
  const lake = testLake();
  lake.land([...innocent, leaked]);
  await lake.run();
  const dyingAt = async (table) => {
    const copy = copyOf(lake);
    const storage = new LocalStorage(copy.folder);
    const put = storage.putIfAbsent.bind(storage);
    storage.putIfAbsent = (path, bytes) =>
      path.startsWith(table) ? Promise.reject(new Error('died')) : put(path, bytes);
    await expect(erase(copy.open({}, { storage }), { where: LEAK })).rejects.toThrow('died');
    return copy;
  };
  const [early, late] = [await dyingAt('bronze_events'), await dyingAt('gold_incidents')];
  await early.ingest();
  expect(early.messages).toContainEqual(expect.stringMatching(/was stopped before .* Run it again/));
  await erase(early.open(), { where: LEAK });
  for (const copy of [early, late]) {
    await purge(copy);
    expect(await filesHolding(copy.folder, 'hunter')).toEqual(['landing/file-0.jsonl']);
  }
});

test('a message that was not sent yet is composed again, and the error of a run loses the text', async () => {
  const { hook, settings } = await servers();
  const lake = testLake(settings);
  const file = lake.land([...innocent, leaked]);
  hook.reply = () => [400];
  await lake.run();
  await expect(lake.run({}, { paths: [lake.path('hunter.jsonl')] })).rejects.toThrow('hunter');
  expect(await filesHolding(lake.folder, 'hunter')).toContain('_alertpipe/health.json');
  await erase(lake.open(), { where: LEAK });
  await purge(lake);
  rmSync(file);
  expect(await filesHolding(lake.folder, 'hunter')).toEqual([]);
  hook.reply = () => [200];
  // The rules' answer goes first, and the model's new one follows.
  expect((await lake.run()).notify).toMatchObject({ sent: 2, waiting: 0 });
  expect(JSON.stringify(hook.posts.slice(-2))).not.toContain('hunter');
});

test('a late event is erased from the settled rows that it added', async () => {
  const lake = testLake();
  lake.land([...innocent, { ...metric('10:00'), timestamp: '2026-03-09T10:00:00Z' }]);
  await lake.run();
  await maintain(lake.open({ retention: { bronze: 2 * DAY } }), { now: Date.parse('2026-03-10') });
  await lake.run();
  const before = await contents(lake, DERIVED);
  const late = lake.land([firing('13:00', ACME), metric('12:59', ACME), log('12:58', { ...ACME, message: 'late' })]);
  await lake.run();
  expect(await erase(lake.open(), { where: `_source_file = '${late}'` })).toMatchObject({ events: 3 });
  expect(await contents(lake, DERIVED)).toEqual(before);
});
