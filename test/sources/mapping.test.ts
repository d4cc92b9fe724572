import { expect, test } from 'vitest';
import { NATIVE_FIELDS } from '../../src/config/mapping.js';
import { loadConfig } from '../../src/index.js';
import { Masker } from '../../src/sources/events/mask.js';
import { EVENT_FIELDS } from '../../src/tables/bronze/bronze-events.js';
import { at, firing, log, metric, testLake } from '../support/lake.js';

const SENSORS = {
  name: 'sensors',
  unnest: 'batch',
  fields: { timestamp: 'at', application_id: 'machine.id', 'labels.plant': '$.source' },
  metrics: 'tags',
};
const batch = (tags) => ({
  at: at('10:00'),
  source: 'north',
  batch: [
    { machine: { id: 'crusher' }, tags },
    { machine: { id: 'mill' }, tags: { rpm: 3 } },
  ],
});

test('a mapping unnests an array and turns keys into metrics', async () => {
  const lake = testLake({ ingest: { mappings: [SENSORS] } });
  lake.land([batch({ heat: 70, rpm: '2' }), metric('10:01')]);
  expect((await lake.ingest()).formats).toEqual({ sensors: 3, native: 1 });
  expect(
    await lake.column(
      "select concat_ws(' ', application_id, metric_name, metric_value, labels) from bronze_events order by 1",
    ),
  ).toEqual([
    'api cpu_percent 50.0',
    'crusher heat 70.0 {"plant":"north"}',
    'crusher rpm 2.0 {"plant":"north"}',
    'mill rpm 3.0 {"plant":"north"}',
  ]);
});

test('mappings are chosen by file, and read tables and text', async () => {
  const alerts = {
    constants: { event_type: 'alert', application_id: 'zabbix' },
    values: { severity: { 5: 'CRITICAL' } },
  };
  const mappings = [
    {
      name: 'export',
      files: 'z*.csv',
      fields: { timestamp: ['Raised', 'Clock'], alert_type: 'Problem Name', severity: 'Prio' },
      ...alerts,
    },
    {
      name: 'lines',
      pattern: '^(?<timestamp>\\d+)\\|(?<what>\\w+)\\|(?<prio>\\d)',
      fields: { alert_type: 'what', severity: 'prio' },
      ...alerts,
    },
  ];
  const lake = testLake({ ingest: { mappings } });
  lake.land('clock;problem name;prio\n2026-03-02 10:00;down;5\n', 'z1.csv');
  lake.land('1772445600|down|5\n');
  await lake.ingest();
  expect(await lake.rows('select timestamp, application_id, alert_type, severity from bronze_events')).toEqual(
    Array(2).fill({ timestamp: at('10:00'), application_id: 'zabbix', alert_type: 'down', severity: 'CRITICAL' }),
  );
});

test('rejects are taken in once, after a mapping is fixed', async () => {
  const lake = testLake();
  lake.land([batch({ heat: 70, state: 'on' }), 'broken']);
  lake.land('!1772445600 started\n!1772445601 failed\n  because\n');
  expect(await lake.ingest()).toMatchObject({ events: 0, rejected: 5 });
  const retry = (ingest) => lake.ingest({ retryRejects: true }, { ingest });
  expect(await retry({ mappings: [SENSORS] })).toMatchObject({ events: 2, rejected: 5 });
  const versions = await lake.versions();
  expect(await retry({ mappings: [SENSORS] })).toMatchObject({ events: 0, rejected: 5 });
  expect(await lake.versions()).toEqual(versions);

  const fixed = {
    mappings: [{ ...SENSORS, values: { metric_value: { on: '1' } } }],
    pattern: '^!(?<timestamp>\\d+) (?<message>.*)',
  };
  expect(await retry(fixed)).toMatchObject({ events: 3, rejected: 1 });
  expect(await lake.column('select coalesce(metric_name, message) from bronze_events order by 1')).toEqual([
    'failed\n  because',
    'heat',
    'rpm',
    'started',
    'state',
  ]);
  expect(await lake.rows('select _raw, line from bronze_rejects')).toEqual([{ _raw: 'broken', line: 2 }]);
});

test('a mistake in a mapping is named with its line', async () => {
  const file = testLake().land(
    'ingest:\n  mappings:\n    - name: m\n      pattern: "("\n      fields:\n        hostid: h\n',
    'config.yaml',
  );
  await expect(loadConfig({ file })).rejects.toThrow(
    /yaml:6: there is no native field "hostid". Did you mean "host_id"\?\n.*yaml:4: Invalid regular/,
  );
  expect(NATIVE_FIELDS).toEqual(Object.keys(EVENT_FIELDS));
});

test('a resolve that carries only a key finds its alert, in the same run or a later one', async () => {
  const send = (event_action, dedup_key, payload = undefined) => ({
    routing_key: 'R0UT1NGKEY',
    event_action,
    dedup_key,
    payload,
  });
  const trigger = (key) =>
    send('trigger', key, { summary: 's', source: 'h1', severity: 'error', group: 'api', timestamp: at('10:00') });
  const lake = testLake();
  lake.land([trigger('a'), trigger('b'), trigger('c'), send('resolve', 'a'), send('resolve', 'unheard-of')]);
  await lake.run();
  lake.land([send('acknowledge', 'b')]);
  await lake.run();
  expect(await lake.column('select status from gold_incidents order by 1')).toEqual([
    'acknowledged',
    'firing',
    'resolved',
  ]);
  expect(await lake.column("select application_id from bronze_events where status <> 'firing' order by 1")).toEqual([
    'api',
    'api',
    null,
  ]);
  expect(JSON.stringify(await lake.rows('from bronze_events'))).not.toContain('R0UT1NGKEY');
});

test('secrets reach no column, whichever way a line is read', async () => {
  const plain = Array(500).fill(log('10:00', { message: 'plain', extra: { api_key: '' } }));
  const secret = (message, api_key = '') => log('10:00', { message, extra: { api_key } });
  const lake = testLake();
  lake.land([
    ...plain,
    secret('plain', 'SECRET1'),
    secret('GET /a?access_token=SECRET2&b=1'),
    secret('Authorization: Bearer SECRET3.abcdef'),
    secret('postgres://me:SECRET4@db/x'),
    secret(JSON.stringify({ password: 'SECRET5' })),
    firing('10:00', { attributes: [{ key: 'db.password', value: { stringValue: 'SECRET6' } }] }),
    '{"routing_key": "SECRET7", broken',
  ]);
  lake.land('2026-03-02 10:00:00,000 INFO [main] a.B - token=SECRET8 sent\n');
  lake.land(`event_type,timestamp,application_id,message,password\nlog,${at('10:00')},api,a, b,SECRET9\n`);
  lake.land([secret('login with password: SECRET10')]);
  expect(await lake.ingest()).toMatchObject({ events: 508, rejected: 2 });
  const stored = JSON.stringify([await lake.rows('from bronze_events'), await lake.rows('from bronze_rejects')]);
  expect(stored).not.toContain('SECRET');
  expect(stored).toContain('GET /a?access_token=[masked]&b=1');
});

test('the config masks more by field or pattern, and masking twice changes nothing', () => {
  const masker = new Masker({ fields: ['user.email', 'card'], patterns: ['\\d{3}-\\d{4}'] });
  const masked = masker.value({
    user: { email: 'a@b.c', name: 'Call 555-1234' },
    email: 'kept',
    Card: 4111,
    routing_key: 'k',
    tokens: 5,
  });
  expect(masked).toEqual({
    user: { email: '[masked]', name: 'Call [masked]' },
    email: 'kept',
    Card: '[masked]',
    routing_key: expect.stringMatching(/^\[masked:\w{12}\]$/),
    tokens: 5,
  });
  expect(masker.value(masked)).toEqual(masked);
  expect(masker.text('card=4111 {"card": "4111"')).toBe('card=[masked] {"card": "[masked]"');
});
