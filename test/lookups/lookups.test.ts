import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { dryRun, isPartial, loadConfig, runStages, STAGES, status } from '../../src/index.js';
import { buildDeclared } from '../../src/operations/build.js';
import { validate } from '../../src/operations/validate.js';
import { startCli } from '../support/cli.js';
import { log, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { startApi } from './server.js';

function configFile(text) {
  const file = join(scratchFolder(), 'alertpipe.yaml');
  writeFileSync(file, text);
  return file;
}

/** A lake that looks up the hosts of its events. */
async function hostsLake(api, hosts, settings = {}) {
  const lookup = { from: 'bronze_events', key: 'host_id', url: `${api.url}/hosts/{host_id}`, rate: 1000, retries: 0 };
  const file = configFile(JSON.stringify({ lookups: { hosts: { ...lookup, ...settings } } }));
  const lake = testLake({ lookups: (await loadConfig({ file })).lookups });
  const add = (some) => lake.ingest({ paths: [lake.land(some.map((host_id) => log('10:00', { host_id })))] });
  await add(hosts);
  const build = async (options = {}) => (await buildDeclared(lake.open({}, options))).tables.hosts.lookup;
  return { ...lake, file, add, build };
}

test('each key is fetched once, failures again, and keys that make no URL never', async () => {
  let isDown = true;
  const api = await startApi(({ url }, response) => isDown && url === '/hosts/b' && response.writeHead(500).end());
  const lake = await hostsLake(api, ['a', 'a', 'b', 'x/y?z', '..', null]);
  await dryRun(lake.open(), STAGES);
  expect((await validate(lake.file)).problems).toEqual([]);
  expect(api.take()).toEqual([]);

  const first = await buildDeclared(lake.open());
  expect([first.tables.hosts.lookup, isPartial(first)]).toMatchObject([{ fetched: 2, failed: 3 }, true]);
  expect(api.take()).toEqual(['/hosts/a', '/hosts/b', '/hosts/x%2Fy%3Fz']);
  await lake.build();
  expect(api.take()).toEqual(['/hosts/b']);
  expect(await lake.rows('select host_id, http_status, attempts, error from hosts_errors order by 1')).toEqual([
    { host_id: '..', http_status: null, attempts: 0, error: 'Not requested: the key would change the path.' },
    { host_id: 'b', http_status: 500, attempts: 2, error: 'The server answered 500.' },
    { host_id: null, http_status: null, attempts: 0, error: 'Not requested: host_id is null.' },
  ]);

  isDown = false;
  await lake.add(['a', 'c']);
  expect(isPartial(await buildDeclared(lake.open()))).toBe(false);
  expect(api.take()).toEqual(['/hosts/b', '/hosts/c']);
  expect(await lake.column('select host_id from hosts_errors order by 1')).toEqual(['..', null]);
  const batches = `select list(reply ->> 'path' order by host_id) from hosts
    join pipeline_runs on batch_id = run_id and table_name = 'hosts' group by batch_id order by 1`;
  expect(await lake.column(batches)).toEqual([
    ['/hosts/a', '/hosts/x%2Fy%3Fz'],
    ['/hosts/b', '/hosts/c'],
  ]);

  const versions = await lake.versions();
  await lake.build();
  expect([api.take(), await lake.versions()]).toEqual([[], versions]);

  const { hosts } = lake.open().config.lookups;
  const rekeyed = lake.open({ lookups: { hosts: { ...hosts, key: ['host_id', 'environment'] } } });
  await expect(buildDeclared(rekeyed)).rejects.toThrow(/hosts was stored with other columns .* Rename the lookup/);
});

test('a missing or refused token and a long Retry-After stop the lookup, and later runs go on', async () => {
  const api = await startApi(({ url, headers }, response) => {
    if (headers.authorization !== 'Bearer right') return response.writeHead(401).end();
    return url === '/hosts/c' && response.writeHead(429, { 'retry-after': '3600' }).end();
  });
  const lake = await hostsLake(api, ['a', 'b', 'c', 'd'], { token_env: 'TOKEN', concurrency: 1 });
  expect(await lake.build({ env: {} })).toMatchObject({
    waiting: 4,
    stopped: expect.stringMatching(/TOKEN is not set/),
  });
  expect(await lake.build({ env: { TOKEN: 'wrong' } })).toMatchObject({ failed: 1, waiting: 3 });
  expect((await status(lake.open())).health.stages.at(-1)).toMatchObject({
    status: 'partial',
    error: expect.stringMatching(/hosts stopped.*401.*Set TOKEN/),
  });
  expect(api.take()).toEqual(['/hosts/a']);

  const paused = expect.stringMatching(/asks to wait until/);
  expect(await lake.build({ env: { TOKEN: 'right' } })).toMatchObject({ fetched: 1, stopped: paused });
  expect(await lake.build({ env: { TOKEN: 'right' } })).toMatchObject({ waiting: 3, stopped: paused });
  expect(api.take()).toEqual(['/hosts/b', '/hosts/c']);
});

test('neither a kill nor an interruption costs the replies before it', async () => {
  let hanging = '/hosts/b';
  const api = await startApi(({ url }) => url === hanging);
  const lake = await hostsLake(api, ['a', 'b', 'c', 'd'], { concurrency: 1, timeout: '2m' });
  const { child, done } = startCli(['build', '--lake', lake.folder, '--config', lake.file]);
  onTestFinished(() => child.kill('SIGKILL'));
  await vi.waitUntil(async () => (await lake.versions()).hosts !== null, { timeout: 60_000, interval: 200 });
  child.kill('SIGKILL');
  await done;
  expect(api.take()).toEqual(['/hosts/a', '/hosts/b']);

  hanging = '/hosts/c';
  const stop = new AbortController();
  void api.received(2).then(() => stop.abort(new Error('Interrupted.')));
  await expect(lake.build({ signal: stop.signal })).rejects.toThrow('Interrupted.');
  expect(api.take()).toEqual(['/hosts/b', '/hosts/c']);

  hanging = '';
  await lake.build();
  expect(api.take()).toEqual(['/hosts/c', '/hosts/d']);
  expect(await lake.column('select host_id from hosts order by 1')).toEqual(['a', 'b', 'c', 'd']);
});

test('when watching, a failed key rests while others are fetched, up to the limit a pass', async () => {
  const api = await startApi(({ url }, response) => url === '/hosts/a' && response.writeHead(404).end());
  const opened = (await hostsLake(api, ['a', 'b', 'c'], { limit: 2 })).open();
  for (const expected of [['/hosts/a', '/hosts/b'], ['/hosts/c'], []]) {
    expect(isPartial(await runStages(opened, ['correlate'], { isLive: true }))).toBe(true);
    expect(api.take()).toEqual(expected);
  }
});

test('every problem of the lookups is reported with its line, and no secret is quoted', async () => {
  const file = configFile(`lookups:
  a:
    from: bronze_events
    key: host_id
    url: http://{host_id}.test/
    token_env: s3cret
  b: { from: bronze_events, key: host_id, url: 'http://api.test/{host}' }
  c: { from: bronze_evnts, key: host_id, url: 'http://api.test/{host_id}' }
  d: { from: bronze_events, key: hostid, url: 'http://api.test/{hostid}' }
  e: { from: bronze_events, key: host_id, url: 'http://api.test/{host_id}', token: s3cret }
  pipeline_runs: { from: bronze_events, key: host_id, url: 'http://api.test/{host_id}' }`);
  const { problems } = await validate(file);
  expect(problems.map((line) => line.replace(file, ''))).toEqual(
    [
      /^:5: lookups.a.url may have \{placeholders\} only in its path/,
      /^:6: lookups.a.token_env must be the name of a variable/,
      /^:7: lookups.b.url has \{host\}, which is not in "key"/,
      /^:8: there is no table "bronze_evnts". Did you mean/,
      /^:9: bronze_events has no column "hostid". Did you mean "host_id"/,
      /^:10: unknown key "lookups.e.token"/,
      /^:11: the name "pipeline_runs" is taken/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
  expect(problems.join()).not.toContain('s3cret');
});
