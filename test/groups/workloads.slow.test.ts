import { expect, test } from 'vitest';
import { listGroups, listIncidents } from '../../src/index.js';
import { readReport } from '../../src/report/read/index.js';
import { deployment, firing, log, metric, resolve, testLake } from '../support/lake.js';

const clock = (minutes) => new Date(minutes * 60_000).toISOString().slice(11, 16);
const minutes = (from, to, step = 1) =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => clock(from + index * step));

/** The fields of `cluster/namespace/name`, where `-` leaves a part out. */
function on(path, fields = {}) {
  const [cluster, namespace, application_id] = path.split('/').map((part) => (part === '-' ? undefined : part));
  return { cluster, namespace, application_id, ...fields };
}
const alert = (time, path, alert_type = 'down', fields = {}) => firing(time, on(path, { alert_type, ...fields }));
const errors = (path, error_code) =>
  minutes(595, 599).flatMap((time) =>
    [1, 2, 3].map(() => log(time, on(path, { log_level: 'ERROR', error_code, message: `failed with ${error_code}` }))),
  );

async function lakeOf(events, settings = {}) {
  const lake = testLake(settings);
  lake.land(events);
  await lake.run();
  return lake;
}

test('groups go by workload, and no outage hides in an old group', async () => {
  const lake = await lakeOf(
    [
      ...['eu/shop/twins', 'eu/billing/twins', 'us/shop/twins'].map((path) => alert('10:00', path)),
      resolve('10:02', on('us/shop/twins', { alert_type: 'down' })),
      ...['-/shop/one', 'eu/shop/one', '-/-/one'].map((path, index) => alert(`10:0${index}`, path, `type${index}`)),
      ...['eu/shop/two', 'us/shop/two', '-/shop/two'].map((path, index) => alert(`10:0${index}`, path, `type${index}`)),
      ...['-/-/bridge', 'eu/a/bridge', 'eu/b/bridge'].map((path, index) => alert(`10:0${index}`, path, `type${index}`)),
      alert('10:00', '-/-/unknown', 'certificate'),
      alert('10:01', '-/-/unknown', 'backup'),
      ...minutes(480, 620, 5).map((time) => alert(time, '-/-/storm', 'drip')),
      alert('09:59', '-/-/storm', 'disk'),
      alert('10:01', '-/-/storm', 'latency'),
      ...minutes(480, 600, 10).map((time) => alert(time, '-/-/minor', `noise${time}`, { severity: 'LOW' })),
      alert('10:01', '-/-/minor', 'down', { severity: 'CRITICAL' }),
      alert('10:00', 'eu/-/node', 'node_down'),
      ...['eu/shop/pod', 'us/shop/pod', 'us/test/pod'].map((path) => alert('10:01', path, 'not_ready')),
    ],
    {
      groups: {
        silences: [{ name: 'tests', match: { cluster: 'us', namespace: 'test' } }],
        inhibitions: [{ name: 'node', source: { alert_type: 'node_down' }, target: { alert_type: 'not_ready' } }],
      },
    },
  );
  const groups = await lake.rows('select * from gold_incident_groups order by start_time, cluster, namespace');
  const of = (name) => groups.filter(({ services }) => services === `["${name}"]`);
  const types = (name) => of(name).map(({ alert_types }) => JSON.parse(alert_types).join());

  expect(of('twins').map(({ cluster, namespace, status }) => [cluster, namespace, status])).toEqual([
    ['eu', 'billing', 'firing'],
    ['eu', 'shop', 'firing'],
    ['us', 'shop', 'resolved'],
  ]);
  expect(of('one')).toMatchObject([
    { alert_count: 3, workloads: '[{"cluster":"eu","namespace":"shop","application_id":"one"}]' },
  ]);
  expect(of('one')[0].group_context_text).toContain('type2 on shop/one in eu:');
  expect(types('two')).toEqual(['type0', 'type1', 'type2']);
  expect(types('bridge')).toEqual(['type0,type1', 'type2']);
  expect(types('unknown')).toEqual(['certificate', 'backup']);
  expect(types('storm')).toEqual(['drip', 'disk,latency']);
  expect(of('minor')).toMatchObject([{ severity: 'LOW' }, { severity: 'CRITICAL', alert_count: 1 }]);
  expect(
    await lake.column(
      "select muted_by from gold_group_members join gold_incidents using (incident_id) where application_id = 'pod' order by cluster, namespace",
    ),
  ).toEqual(['inhibition node', null, 'silence tests']);

  const listed = await listGroups(lake.open(), { application: 'twins', cluster: 'eu', namespace: 'shop' });
  expect(listed.groups).toMatchObject([{ workloads: [{ cluster: 'eu', namespace: 'shop', application_id: 'twins' }] }]);
  expect((await listIncidents(lake.open(), { namespace: 'billing' })).total).toBe(1);
});

test('a fingerprint stays as it was where a label already holds the namespace', async () => {
  const labels = { namespace: 'shop' };
  const lake = await lakeOf([
    alert('10:00', '-/-/api', 'down', { labels }),
    alert('10:01', '-/shop/api', 'down', { labels }),
  ]);
  expect(await lake.column('select suppressed_count from silver_alerts')).toEqual([1]);
});

test('evidence and suspects come from the workload itself, in any order of arrival', async () => {
  const settings = {
    topology: { dependencies: { web: ['proxy'], proxy: ['db'], cron: ['db'], front: ['ledger'], till: ['ledger'] } },
  };
  const alerts = [
    ...['eu/shop/orders', 'eu/billing/orders', '-/shop/cart', 'eu/shop/both', 'us/shop/both'],
    ...['eu/shop/web', 'eu/billing/web', 'us/shop/web', 'eu/shop/cron', 'eu/shop/front', 'eu/billing/till'],
  ].map((path) => alert('10:00', path));
  const evidence = [
    ...errors('-/shop/orders', 'SHOP'),
    deployment('09:50', on('eu/billing/orders', { version: 'v2' })),
    metric('09:58', on('eu/shop/orders', { metric_value: 90 })),
    alert('09:10', 'eu/billing/orders', 'earlier'),
    ...errors('eu/shop/cart', 'CART'),
    deployment('09:50', on('-/-/cart', { version: 'v3' })),
    ...errors('-/shop/both', 'EITHER'),
    ...errors('eu/shop/db', 'DB'),
    log('09:59', on('eu/billing/db', { log_level: 'INFO' })),
    ...errors('eu/data/ledger', 'LEDGER'),
    // Too long ago to make the cart's alert ambiguous.
    log('07:00', on('us/shop/cart')),
  ];
  const lake = await lakeOf([...alerts, ...evidence], settings);
  const rows = await lake.rows(
    "select *, concat_ws('/', cluster, namespace, application_id) as path from gold_incidents join gold_group_members using (incident_id) where alert_type = 'down'",
  );
  const at = Object.fromEntries(rows.map((row) => [row.path, row]));

  expect(at['eu/shop/orders']).toMatchObject({
    error_summary: '{"SHOP":15}',
    correlated_deployments: null,
    prior_alert_count: 0,
  });
  expect(at['eu/shop/orders'].incident_context_text).toMatch(/on shop\/orders[\s\S]+CPU max: 90[\s\S]+Cluster: eu/);
  expect(at['eu/shop/orders'].suspects).not.toContain('v2');
  expect(at['eu/billing/orders']).toMatchObject({ error_summary: null, metric_stats: null, prior_alert_count: 1 });
  expect(JSON.parse(at['eu/billing/orders'].suspects)).toMatchObject([
    { evidence: expect.stringMatching(/^v2 [^;]+$/) },
  ]);
  expect(at['shop/cart']).toMatchObject({
    error_summary: '{"CART":15}',
    correlated_deployments: expect.stringContaining('v3'),
  });
  expect(JSON.parse(at['shop/cart'].suspects)).toMatchObject([
    { cluster: 'eu', evidence: expect.stringMatching(/CART.+v3/) },
  ]);
  expect(at['eu/shop/both']).toMatchObject({ error_summary: null, suspects: null });

  expect(at['eu/shop/web']).toMatchObject({
    suspect: 'db',
    suspect_namespace: 'shop',
    group_id: at['eu/shop/cron'].group_id,
  });
  expect([at['eu/billing/web'].suspects, at['us/shop/web'].suspects]).toEqual([null, null]);
  expect(at['eu/shop/front']).toMatchObject({ suspect_namespace: 'data', group_id: at['eu/billing/till'].group_id });

  const { groups } = await readReport(lake.open());
  const reported = (name) => groups.items.find(({ id }) => id === at[name].group_id);
  expect(reported('eu/shop/orders')).toMatchObject({
    workloads: ['shop/orders in eu'],
    deployments: { total: 0 },
    charts: { total: 1 },
  });
  expect(reported('eu/billing/orders')).toMatchObject({ deployments: { total: 1 }, charts: { total: 0 } });

  const late = await lakeOf(evidence, settings);
  late.land(alerts);
  await late.run();
  for (const name of ['gold_suspects', 'gold_incidents', 'gold_group_members', 'gold_incident_groups'])
    expect(await late.table(name), name).toEqual(await lake.table(name));
});

test("a slow callee or peer is suspected only by the callers that reach it, not by its namesake's", async () => {
  const request = (time, index, namespace) => {
    const delay = namespace === 'shop' && time >= '09:55' ? 900 : 5;
    const span = (path, span_id, fields) => ({
      ...log(time, on(path)),
      event_type: 'span',
      trace_id: `${namespace}-${time}-${index}`,
      span_id,
      endpoint: '/',
      ...fields,
    });
    const peer = { parent_span_id: 'a', span_kind: 'client', labels: { 'peer.service': 'redis' } };
    return [
      span(`eu/${namespace}/web`, 'a', { latency_ms: delay + 5 }),
      span(`eu/${namespace}-back/orders`, 'b', { parent_span_id: 'a', latency_ms: delay }),
      span(`eu/${namespace}/web`, 'c', { ...peer, latency_ms: delay }),
    ];
  };
  const lake = await lakeOf(
    ['shop', 'billing'].flatMap((namespace) => [
      ...minutes(570, 599).flatMap((time) => [1, 2, 3].flatMap((index) => request(time, index, namespace))),
      alert('10:00', `-/${namespace}/web`),
    ]),
  );
  expect(
    await lake.column(`
      select concat_ws(' ', incidents.namespace, suspects.cluster, suspects.namespace, suspects.application_id)
      from gold_suspects as suspects join gold_incidents as incidents using (incident_id)
      where suspects.application_id <> 'web' order by 1`),
  ).toEqual(['shop eu shop redis', 'shop eu shop-back orders']);
});
