import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HOUR } from '../../src/support/duration.js';
import { runCli, startCli } from '../support/cli.js';
import { firing, log, testLake } from '../support/lake.js';
import { GOOD_ANALYSIS, startModelServer } from '../support/model-server.js';

const model = (server, more = {}) => ({
  analyze: { model: 'm', url: server.url, concurrency: 1, retries: 0, ...more },
});
const analyzers = (lake) =>
  lake.column("select analyzer || if(summary is null, ' failed', '') from platinum_incidents order by alert_type");

function lakeWithThreeAlerts() {
  const lake = testLake();
  const alert = (clock, alert_type, severity) => firing(clock, { alert_type, severity, application_id: alert_type });
  lake.land([alert('10:00', 'a', 'HIGH'), alert('11:00', 'b', 'LOW'), alert('10:30', 'c', 'HIGH')]);
  return lake;
}

test('a model upgrades rules rows, most severe and newest first, and is never asked twice', async () => {
  const [lake, server] = [lakeWithThreeAlerts(), await startModelServer()];
  await lake.run();
  expect((await lake.run(model(server, { limit: 1 }))).analyze).toMatchObject({ asked: 1, waiting: 2 });
  expect(await analyzers(lake)).toEqual(['rules', 'rules', 'ollama']);
  await lake.run(model(server));
  expect(server.requests.map(({ prompt }) => /(\w) triggered/.exec(prompt)[1])).toEqual(['c', 'a', 'b']);

  const [answered, versions] = [await lake.table('platinum_incidents'), await lake.versions()];
  await lake.run(model(server));
  await lake.run({}, { recompute: [0, Date.UTC(2100, 0)] });
  expect(await lake.versions()).toEqual(versions);
  for (const table of ['silver_alerts', 'gold_incidents', 'platinum_incidents'])
    rmSync(join(lake.folder, table), { recursive: true });
  expect((await lake.run(model(server))).analyze).toMatchObject({ asked: 0, reused: 3 });
  expect(await lake.table('platinum_incidents')).toEqual(answered);
  expect(answered[0]).toMatchObject({
    root_cause: GOOD_ANALYSIS.root_cause,
    model: 'm',
    patterns: JSON.stringify(GOOD_ANALYSIS.patterns),
  });
});

test('new evidence asks again for that incident alone', async () => {
  const [lake, server] = [lakeWithThreeAlerts(), await startModelServer()];
  await lake.run(model(server));
  lake.land([log('09:59', { application_id: 'a', error_code: 'Late' })]);
  await lake.run(model(server));
  expect(server.requests.slice(3).map(({ prompt }) => prompt)).toEqual([expect.stringContaining('Late: 1')]);
});

test('one bad reply fails one row, which the next run tries again', async () => {
  const server = await startModelServer(({ index }) => (index === 1 ? { content: '{"summary": "half' } : undefined));
  const lake = lakeWithThreeAlerts();
  expect((await lake.run(model(server))).analyze).toMatchObject({ asked: 3, failed: 1 });
  expect(await analyzers(lake)).toEqual(['ollama failed', 'ollama', 'ollama']);
  expect(await lake.column('select llm_raw_response from platinum_incidents where analysis_error is not null')).toEqual(
    ['{"summary": "half'],
  );
  expect((await lake.run(model(server))).analyze).toMatchObject({ asked: 1, failed: 0 });
  expect(await analyzers(lake)).toEqual(['ollama', 'ollama', 'ollama']);
});

test('an unreachable server stops early, keeps what was there, and stores no rules in its place', async () => {
  const [lake, server] = [lakeWithThreeAlerts(), await startModelServer()];
  await server.close();
  await lake.run();
  lake.land([firing('12:00', { alert_type: 'd' })]);
  const flags = ['--lake', lake.folder, '--model', 'm', '--llm-url', server.url];
  expect(await runCli(['run-all', ...flags])).toMatchObject({ status: 3, stderr: expect.stringContaining(server.url) });
  expect(await analyzers(lake)).toEqual(['rules', 'rules', 'rules', 'ollama failed']);
  expect((await runCli(['analyze', ...flags])).status).toBe(1);
});

test.each(['SIGINT', 'SIGKILL'])('%s keeps the answers so far, and the key reaches no file', async (signal) => {
  const server = await startModelServer(({ index }) => (index === 1 ? 'hang' : undefined));
  const lake = lakeWithThreeAlerts();
  const flags = [
    '--lake',
    lake.folder,
    '--model',
    'm',
    '--provider',
    'openai',
    '--llm-url',
    server.url,
    '--concurrency',
    '1',
  ];
  const { child, done } = startCli(['run-all', ...flags], { env: { ALERTPIPE_API_KEY: 'sk-very-secret' } });
  await server.received(2);
  child.kill(signal);
  const { status, stdout, stderr } = await done;
  expect(status).toBe(signal === 'SIGINT' ? 130 : null);
  if (signal === 'SIGINT') expect(await analyzers(lake)).toEqual(['openai failed', 'openai failed', 'openai']);

  expect((await lake.run(model(server, { provider: 'openai' }))).analyze).toMatchObject({ asked: 2 });
  expect(server.requests[0].headers.authorization).toBe('Bearer sk-very-secret');
  const texts = readdirSync(lake.folder, { recursive: true }).filter((name) => name.endsWith('.json'));
  const tables = [await lake.rows('from platinum_incidents'), await lake.rows('from platinum_answers')];
  expect(
    JSON.stringify([stdout, stderr, tables, texts.map((name) => readFileSync(join(lake.folder, name), 'utf8'))]),
  ).not.toContain('very-secret');
});

test('a flagged question fails alone, shows the rules, goes last and backs off', async () => {
  const flagged = { status: 403, body: { error: { code: 403, message: 'Your input was flagged' } } };
  const server = await startModelServer(({ prompt }) => (prompt.includes('c triggered') ? flagged : undefined));
  const lake = lakeWithThreeAlerts();
  const run = async (settings, options) => (await lake.run(model(server, settings), options)).analyze;
  expect(await run({ limit: 1 })).toMatchObject({ asked: 1, failed: 1, waiting: 2, stopped: null });

  const [id] = await lake.column("select group_id from platinum_incidents where alert_type = 'c'");
  const cli = async (...args) => (await runCli([...args, '--lake', lake.folder])).stdout;
  expect((await cli('show', id)).replace(/\s+/g, ' ')).toMatch(
    /Cause: Not enough.*rules, as m gave no answer.*content filter/,
  );
  expect(await cli('incidents')).toContain('(rules; model failed)');
  expect(JSON.parse(await cli('show', id, '--json'))).toMatchObject({
    root_cause: null,
    model: 'm',
    fallback: { analyzer: 'rules', root_cause: expect.stringContaining('Not enough') },
  });

  const everything = { recompute: [0, Date.UTC(2100, 0)] };
  expect(await run({ limit: 1 }, everything)).toMatchObject({ asked: 1, failed: 0, postponed: 0 });
  // The group fires on, with the same facts.
  lake.land([firing('10:33', { alert_type: 'c', severity: 'HIGH', application_id: 'c' })]);
  expect(await run()).toMatchObject({ asked: 1, failed: 0, waiting: 0, postponed: 1 });
  expect(await run({}, everything)).toMatchObject({ asked: 1, failed: 1 });
  expect(await run({ reply_tokens: 2000 })).toMatchObject({ asked: 1, failed: 1 });

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 3 * HOUR, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
  expect(await run({ reply_tokens: 2000 })).toMatchObject({ asked: 0, postponed: 1 });
  vi.setSystemTime(Date.now() + 2 * HOUR);
  expect(await run({ reply_tokens: 2000 })).toMatchObject({ asked: 1, postponed: 0 });
});
