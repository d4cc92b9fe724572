import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { loadConfig } from '../../src/config/load.js';
import { routeWarnings } from '../../src/notify/route-checks.js';
import { createRouter } from '../../src/notify/routes.js';
import { testRoute } from '../../src/operations/route-test.js';
import { runCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

const destinations = {
  pager: { format: 'pagerduty', routing_key_env: 'PAGER_KEY', url_env: 'PAGER_URL' },
  chat: { format: 'slack', url_env: 'CHAT_URL' },
};

function fileOf(content) {
  const file = join(scratchFolder(), 'alertpipe.yaml');
  writeFileSync(file, stringify(content));
  return file;
}

const configOf = (routes, more = {}) => loadConfig({ file: fileOf({ notify: { destinations, routes }, ...more }) });

test('every route that matches applies, and a fallback only where no other does', async () => {
  const route = createRouter(
    await configOf([
      { to: 'chat', fallback: true, min_severity: 'medium' },
      { to: 'pager', min_severity: 'HIGH', match: { cluster: '=~prod-.*' } },
      { to: ['chat', 'pager'], match: { namespace: 'shop', team: '!=qa' } },
    ]),
  );
  expect(route({ severity: 'HIGH', cluster: 'prod-eu' })).toEqual(['pager']);
  expect(route({ severity: 'MEDIUM', cluster: 'prod-eu' })).toEqual(['chat']);
  expect(route({ severity: 'CRITICAL', cluster: 'prod-eu', namespace: 'shop' })).toEqual(['pager', 'chat']);
  expect(route({ severity: 'LOW', labels: '{"namespace":"shop"}' })).toEqual(['chat', 'pager']);
  expect(route({ severity: 'LOW', namespace: 'shop', labels: '{"team":"qa"}' })).toEqual([]);
});

test('an alert with no severity goes where a CRITICAL one would, unless a route asks for one', async () => {
  for (const [condition, found] of [
    [{ min_severity: 'critical' }, ['pager']],
    [{ match: { severity: '=~critical|high' } }, ['pager']],
    [{ match: { severity: '' } }, ['pager']],
    [{ match: { severity: 'low' } }, []],
    [{ min_severity: 'high', match: { severity: '!=' } }, []],
  ])
    expect(createRouter(await configOf([{ to: 'pager', ...condition }]))({ severity: null })).toEqual(found);
});

test('--notify takes everything, as do all destinations while there are no routes', async () => {
  const analyze = { notify: 'http://127.0.0.1:1/' };
  expect(createRouter(await configOf([], { analyze }))({})).toEqual(['default', 'pager', 'chat']);
  const routes = [{ to: 'pager', min_severity: 'high' }];
  expect(createRouter(await configOf(routes, { analyze }))({ severity: 'LOW' })).toEqual(['default']);
});

test.each([
  [{ destinations, routes: [{ to: 'pagr' }] }, /yaml:11: there is no destination "pagr". Did you mean "pager"\?$/],
  [{ destinations, routes: [{ to: 'chat', min_severity: 'warning' }] }, /yaml:12: .* is stored as MEDIUM/],
  [{ destinations, routes: [{ to: 'chat', match: { enviroment: 'a' } }] }, /yaml:13: .* Did you mean "environment"/],
  [{ destinations: { a: { format: 'slack' } }, routes: [{ to: 'a' }] }, /^\S+:3: .* needs "url_env" or "url_file"\.$/],
  [{ destinations: { a: { ...destinations.chat, region: 'eu' } } }, /only for "format: pagerduty"/],
  [{ destinations: { a: { ...destinations.chat, url_file: 'url' } } }, /cannot stand beside "url_env"/],
])('a fault in the config is named with its line: %j', (notify, message) =>
  expect(loadConfig({ file: fileOf({ notify }) })).rejects.toThrow(message),
);

test('a secret pasted into the config is refused, and not quoted', async () => {
  for (const secret of ['https://example.com/S3CR3T', 'S3CR3T0123456789ABCDEF0123456789'])
    for (const notify of [
      secret,
      { destinations: [{ url: secret }] },
      { destinations: { a: secret } },
      { routes: [{ to: secret }] },
      ...['url', 'url_env', 'url_file', 'routing_key', 'routing_key_env', 'routing_key_file'].map((key) => ({
        destinations: { a: { format: 'pagerduty', [key]: secret } },
      })),
    ])
      await expect(loadConfig({ file: fileOf({ notify }) })).rejects.toThrow(/^(?!.*S3CR3T).*yaml:\d+: /s);
});

test('warnings name routes that cannot match, idle destinations and CRITICAL alerts that go nowhere', async () => {
  const warnings = async (routes, more) =>
    routeWarnings(await configOf(routes, more)).map(({ path, message }) => `${path.slice(1).join('.')}: ${message}`);
  const all = { to: ['pager', 'chat'] };
  const production = { to: 'pager', match: { environment: 'production' } };
  expect(await warnings([production, { to: 'chat', match: { environment: '!=production' } }])).toEqual([]);
  expect(await warnings([production, { to: 'chat', fallback: true }])).toEqual([]);
  expect(await warnings([production, { to: 'chat', match: { environment: '!~production|staging' } }])).toEqual([
    expect.stringContaining('a CRITICAL alert with environment=staging would go nowhere'),
  ]);
  expect(await warnings([{ to: 'pager', match: { severity: 'high' } }])).toEqual([
    expect.stringContaining('destinations.chat: no route leads'),
    expect.stringContaining('routes: a CRITICAL alert would go nowhere'),
  ]);
  const groups = { silences: [{ name: 'dev', match: { environment: '=~dev|test' } }] };
  for (const [route, reason] of [
    [{ min_severity: 'high', match: { severity: 'low' } }, 'no severity'],
    [{ match: { severity: '=~warning' } }, 'no severity'],
    [{ match: { environment: 'dev' } }, 'the silence "dev"'],
    [{ match: { alertname: 'Watchdog' } }, 'Watchdog is a heartbeat'],
    [{ fallback: true, match: { team: 'a' } }, 'other routes'],
  ])
    expect(await warnings([all, { to: 'chat', ...route }], { groups })).toEqual([
      expect.stringContaining(`routes.1: this route can never match: ${reason}`),
    ]);
});

test('labels are read as ingestion reads them, and silences are judged at the time', async () => {
  const silences = [{ name: 'night', match: { application_id: 'db' }, at: '02:00', duration: '1h' }];
  const config = await configOf([{ to: 'chat', min_severity: 'medium' }], { groups: { silences } });
  const tried = (labels, clock = '10:00') => testRoute(config, labels, String, Date.parse(`2026-03-02T${clock}Z`));
  expect(tried(['alertname=Slow', 'severity="warning"', 'service=db'])).toMatchObject({
    alert: { alert_type: 'Slow', severity: 'MEDIUM', application_id: 'db' },
    outcome: 'routed',
    destinations: ['chat'],
    silences: [{ name: 'night', in_force: false }],
  });
  expect(tried(['application_id=db'], '02:30')).toMatchObject({ outcome: 'silenced', destinations: [] });
  expect(tried(['alertname=Watchdog'])).toMatchObject({ outcome: 'heartbeat', destinations: [] });
  expect(tried(['namespace=monitoring', 'exported_namespace=shop']).alert.namespace).toBe('shop');
  expect(tried(['severity=info']).outcome).toBe('unrouted');
  expect(tried(['severity=purple']).warnings).toEqual([expect.stringContaining('stored as null')]);
  for (const label of ['severity', 'a!=b', 'a=~b', 'a=b,c=d']) expect(() => tried([label])).toThrow(/^--label /);
});

test('validate shows where labels go, and --expect checks it', async () => {
  const file = fileOf({ notify: { destinations, routes: [{ to: ['pager', 'chat'], match: { team: 'a' } }] } });
  const env = { CHAT_URL: 'http://127.0.0.1:1/S3CR3T' };
  const found = await runCli(['validate', file, '--label', 'team=a', '--expect', 'chat,pager', '--json'], { env });
  expect(found.status).toBe(0);
  expect(found.stdout).not.toContain('S3CR3T');
  expect(JSON.parse(found.stdout)).toMatchObject({
    valid: true,
    warnings: [expect.stringContaining('yaml:10: a CRITICAL alert with no team')],
    destinations: [{ problem: expect.stringContaining('PAGER_URL is not set') }, { name: 'chat', problem: null }],
    routing: { destinations: ['pager', 'chat'], routes: [{ place: `${file}:11` }] },
  });
  expect(await runCli(['validate', file, '--label', 'team=b', '--expect', 'chat'], { env })).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('It goes nowhere: no route takes it.'),
    stderr: expect.stringContaining('Expected chat, but found no destination.'),
  });
});
