import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { erase, giveFeedback, maintain, runAll, UsageError } from '../../src/index.js';
import { LocalStorage } from '../../src/storage/local.js';
import { DAY } from '../../src/support/duration.js';
import { project } from '../custom/project.js';
import { startApi } from '../lookups/server.js';
import { bytesIn, contents, copyOf } from '../safety/support.js';
import { runCli } from '../support/cli.js';
import { firing, log, metric, testLake } from '../support/lake.js';
import { GOOD_ANALYSIS, startModelServer } from '../support/model-server.js';
import { startWebhook } from '../trust/webhook-server.js';
import { DERIVED, filesHolding } from './support.js';

const LEAK = "_raw like '%hunter%'";
const ACME = { application_id: 'acme', host_id: 'h9' };
const innocent = [metric('10:00'), log('10:01', { message: 'pool is full' }), firing('10:05'), firing('10:06')];
const elsewhere = firing('15:00', { application_id: 'shop', host_id: 'h2' });
const leaked = log('10:02', { message: 'login with hunter failed', error_code: 'Ehunter' });
const purge = (lake) => maintain(lake.open({ retention: { removed_files: 0, log: 0 } }));

/** Settings for a model that quotes its prompt, and for a webhook. */
async function servers() {
  const model = await startModelServer(({ prompt }) => {
    const quoted = prompt.includes('hunter') ? { summary: 'Ehunter', root_cause: 'Ehunter again' } : {};
    return { content: JSON.stringify({ ...GOOD_ANALYSIS, ...quoted }) };
  });
  const hook = await startWebhook();
  const analyze = { model: 'm', url: model.url, notify: hook.url, notify_format: 'json', notify_max_age: 9000 * DAY };
  return { model, hook, settings: { analyze } };
}

test('after the printed advice, no file holds a leaked secret, and nobody is told or asked twice', async () => {
  const { model, hook, settings } = await servers();
  const lake = testLake(settings);
  const file = lake.land([...innocent, leaked, elsewhere, '{"event_type": "log", "message": "hunter"}', '{"a": 1}']);
  await lake.run();
  const [group] = await lake.column('select group_id from gold_incident_groups order by start_time');
  await giveFeedback(lake.open(), group, { verdict: 'correct' });
  const holders = new Set((await filesHolding(lake.folder, 'hunter')).map((path) => path.split('/')[0]));
  for (const name of ['rejects', 'answers', 'feedback', 'notifications']) expect([...holders].join()).toContain(name);
  const [asked, posted, untouched] = [model.requests.length, hook.posts.length, bytesIn(lake.folder)];

  const dry = await erase(lake.open(), { where: LEAK, dryRun: true });
  expect(dry).toMatchObject({ events: 1, rejects: 1, inputs: [file], changed_tables: [] });
  expect(bytesIn(lake.folder)).toEqual(untouched);

  const { stdout, status } = await runCli(['erase', '--lake', lake.folder, '--where', LEAK]);
  expect(status).toBe(0);
  expect(stdout).toContain('Erased 1 event, 1 reject');
  expect(stdout).toContain('file-0.jsonl');
  const [, command] = /^ {2}alertpipe (maintain .*)$/m.exec(stdout);
  expect((await runCli(command.split(' '))).status).toBe(0);
  rmSync(file);
  expect(await filesHolding(lake.folder, 'hunter')).toEqual([]);
  expect(model.requests).toHaveLength(asked);
  expect(await lake.column('select count(*) from bronze_rejects')).toEqual([1]);

  await lake.run();
  expect(model.requests).toHaveLength(asked + 1);
  expect(hook.posts).toHaveLength(posted);
});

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

test('erased events stay out however their file changes, while new events and a corrected import come in', async () => {
  const lake = testLake();
  const imported = [metric('11:00'), metric('11:01', { metric_value: 5000 })];
  lake.land([...innocent, leaked], 'a.jsonl');
  const bad = lake.land(imported, 'bad.jsonl');
  await lake.ingest();
  await erase(lake.open(), { where: LEAK });
  expect(await erase(lake.open(), { where: `_source_file = '${bad}'` })).toMatchObject({ events: 2, inputs: [bad] });

  lake.land([metric('12:00'), leaked, ...innocent], 'a.jsonl');
  lake.land([metric('12:01'), leaked], 'b.jsonl');
  renameSync(bad, lake.path('renamed.jsonl'));
  expect(await lake.ingest()).toMatchObject({ events: 2 });
  lake.land(imported.toReversed(), 'renamed.jsonl');
  expect(await lake.ingest()).toMatchObject({ events: 0, repeated: 2 });
  expect(lake.messages.at(-1)).toMatch(/Left out 2 records .* save it under a new name/);
  lake.land([imported[0], metric('11:01')], 'corrected.jsonl');
  expect(await lake.ingest()).toMatchObject({ events: 2 });
  expect(await lake.column(`select count(*) from bronze_events where ${LEAK}`)).toEqual([0]);
});

test('settled rows lose what was erased, though its events have expired, and the others stay', async () => {
  const lake = testLake();
  const later = { ...metric('10:00'), timestamp: '2026-03-09T10:00:00Z' };
  const file = lake.land([...innocent, leaked, elsewhere, firing('13:00', ACME), metric('12:59', ACME), later]);
  await lake.run();
  await maintain(lake.open({ retention: { bronze: 2 * DAY } }), { now: Date.parse('2026-03-10') });
  const shop = "select * from platinum_incidents where application_id = 'shop'";
  const before = await lake.rows(shop);

  const { events, settled_rows } = await erase(lake.open(), { where: `${LEAK} or application_id = 'acme'` });
  expect(events).toBe(0);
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

test('a condition that is not one repeatable boolean expression is refused, and nothing changes', async () => {
  const lake = testLake();
  lake.land(innocent);
  await lake.ingest();
  const before = await lake.versions();
  for (const [where, message] of [
    [' ', /is empty/],
    ['application_id', /true or false, not VARCHAR/],
    ["aplication_id = 'api'", /"aplication_id" not found.*application_id/],
    ["application_id = 'api", /unterminated/],
    ['false) or (true', /one SQL condition/],
    ['true; select 1', /one SQL condition/],
    ['true, true', /true or false/],
    [`_raw in (select content from read_text('${lake.path('file-0.jsonl')}'))`, /cannot read a table or a file/],
    ['count(*) > 1', /one event at a time/],
    ['columns(*) is null', /name its columns/],
    ['random() < 0.5', /another result each time/],
    ['"timestamp" < current_timestamp', /another result each time/],
    ['cast(message as integer) = 1', /Could not convert/],
  ]) {
    const error = await erase(lake.open(), { where }).catch((thrown) => thrown);
    expect(error, where).toBeInstanceOf(UsageError);
    expect(error.message, where).toMatch(message);
  }
  expect(await lake.versions()).toEqual(before);
});
