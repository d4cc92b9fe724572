import { expect, test } from 'vitest';
import { maintain, status } from '../../src/index.js';
import { StoredTable } from '../../src/lake/stored-table.js';
import { DAY } from '../../src/support/duration.js';
import { firing, log, metric, resolve, testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';
import { startWebhook } from '../trust/webhook-server.js';

/** An outage on that day of March 2026. */
const outage = (day) =>
  [
    metric('10:00'),
    log('10:01', { message: 'pool is full' }),
    firing('10:02', { message: 'hot' }),
    resolve('10:09'),
  ].map((event) => ({ ...event, timestamp: event.timestamp.replace('03-02', `03-${day}`) }));

/** Makes the tables what an earlier version would have left: with another revision, and without or with other columns. */
async function asEarlierVersion(lake, changes) {
  const opened = lake.open();
  await opened.writing('pipeline', async (workspace) => {
    const engine = await workspace.engine();
    for (const table of opened.definitions) {
      const base = await opened.table(table).snapshot();
      const settings = base?.properties['alertpipe.settings'];
      if (!settings && !changes[table.name]) continue;
      const types = Object.entries({ ...table.columns, ...changes[table.name] }).filter(([, type]) => type);
      const earlier = new StoredTable(opened.storage, { ...table, columns: Object.fromEntries(types) });
      await earlier.commit(base, {
        operation: 'WRITE',
        dataChange: false,
        replacesSchema: true,
        add: await earlier.write(engine, await earlier.scanLatest(engine)),
        remove: base.files,
        properties: settings && { 'alertpipe.settings': JSON.stringify({ ...JSON.parse(settings), revision: 1 }) },
      });
    }
  });
}

const fieldsOf = async (lake, name) =>
  (await (await lake.open().deltaTable(name)).snapshot()).fields.map((field) => [field.name, field.type]);
const definedFields = (lake, name) =>
  Object.entries(lake.open().definitions.find((each) => each.name === name).columns);

test('an upgrade rebuilds tables in their new columns, keeps settled rows, and repeats no question or message', async () => {
  const [model, webhook] = [await startModelServer(), await startWebhook()];
  const lake = testLake({ analyze: { model: 'm', url: model.url, notify: webhook.url, notify_max_age: 36_500 * DAY } });
  lake.land([...outage('02'), ...outage('12')]);
  await lake.run();
  await maintain(lake.open({ retention: { bronze: 5 * DAY } }), { now: Date.UTC(2026, 2, 13) });
  expect(await lake.column('select count(*) from bronze_events')).toEqual([4]);
  const [questions, posts] = [model.requests.length, webhook.posts.length];
  expect(Math.min(questions, posts)).toBeGreaterThan(0);

  const derived = lake.open().derived.map(({ name }) => name);
  const built = Object.entries(await lake.versions()).flatMap(([name, version]) =>
    derived.includes(name) && version !== null ? [name] : [],
  );
  const before = {};
  for (const name of built) before[name] = await lake.table(name);
  await asEarlierVersion(lake, {
    bronze_events: { node_id: undefined },
    silver_alerts: { message: undefined },
    gold_incidents: { suppressed_count: 'string' },
    gold_metrics_current: { environment: undefined },
    platinum_incidents: { message: undefined, confidence_score: 'string' },
    platinum_answers: { ungrounded_names: undefined },
    platinum_notifications: { last_error: undefined },
  });
  expect((await status(lake.open())).waiting.tables).toContainEqual(
    expect.objectContaining({ table: 'silver_alerts', changed_settings: ['revision'] }),
  );

  await lake.run();
  expect(lake.messages).toContain(
    'The logic of silver_alerts changed with the upgrade of alertpipe, so it is recomputed.',
  );
  expect([model.requests.length, webhook.posts.length]).toEqual([questions, posts]);
  for (const name of built) {
    // Delta appends a new column, wherever the definition has it.
    expect((await fieldsOf(lake, name)).sort(), name).toEqual(definedFields(lake, name).sort());
    const lacksMessage = (row) =>
      ['silver_alerts', 'platinum_incidents'].includes(name) && JSON.stringify(row).includes('2026-03-02T');
    const expected = before[name].map((row) => (lacksMessage(row) ? { ...row, message: null } : row));
    const rows = await lake.table(name);
    expect(rows, name).toHaveLength(expected.length);
    // Gold has not expired, so Platinum's new column is filled in for all time.
    expect(rows, name).toEqual(expect.arrayContaining(name === 'platinum_incidents' ? before[name] : expected));
  }
  expect((await status(lake.open())).waiting.tables).toEqual([]);

  // A late firing among the settled rows still gets an incident, and the appended tables take their new columns.
  lake.land([firing('15:00', { alert_type: 'disk_full', node_id: 'n1' })]);
  await lake.run();
  expect(await lake.column('select alert_type from platinum_incidents order by all')).toEqual([
    'cpu_high',
    'cpu_high',
    'disk_full',
  ]);
  expect(await lake.column('select node_id from bronze_events order by all')).toEqual(['n1', null, null, null, null]);
  for (const name of ['bronze_events', 'platinum_answers', 'platinum_notifications'])
    expect((await fieldsOf(lake, name)).sort(), name).toEqual(definedFields(lake, name).sort());
});
