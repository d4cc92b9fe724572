import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { namedDestination } from '../../src/notify/destinations.js';
import { bodyOf, packFacts } from '../../src/notify/message.js';
import { scratchFolder } from '../support/scratch.js';
import { SECRET, startWebhook } from '../trust/webhook-server.js';
import { ROUTING_KEY, startPagerDuty } from './pagerduty-server.js';

function message(event, facts = {}) {
  const usual = {
    group_id: 'g1',
    status: 'firing',
    severity: 'MEDIUM',
    start_time: '2026-03-02T10:00:00.000Z',
    firing_count: 1,
    services: ['api'],
    alert_types: ['Slow'],
    ungrounded_names: [],
    confirmed_causes: [],
  };
  return { notification_id: `g1-${event}`, thread_id: 'g1', event, facts: packFacts({ ...usual, ...facts }) };
}

async function pager(key = ROUTING_KEY) {
  const service = await startPagerDuty();
  const given = { format: 'pagerduty', routing_key_env: 'PAGER_KEY', url_env: 'PAGER_URL' };
  return { service, ...namedDestination('pager', given, 30_000, { PAGER_KEY: key, PAGER_URL: service.url }) };
}

test('PagerDuty pages for an outage and its escalation, not for repeats or updates, and a resolve closes all', async () => {
  const { service, post } = await pager();
  const links = { runbook: 'https://wiki.example.com/slow', source_url: 'https://prom.example.com/graph?g0.expr=up' };
  for (const each of [
    message('opened', links),
    message('opened', links),
    message('updated', { reason: 'model_answered' }),
    message('escalated', { severity: 'CRITICAL', runbook: 'ask the DBA' }),
  ])
    expect(await post(each)).toBeUndefined();
  expect(service.pages).toMatchObject([
    {
      payload: { summary: 'Firing: MEDIUM Slow on api', severity: 'warning', source: 'api', class: 'Slow' },
      links: [{ href: links.runbook }, { href: links.source_url }],
    },
    { payload: { summary: 'Escalated: CRITICAL Slow on api', severity: 'critical' }, links: [] },
  ]);
  expect([...service.open.values()].map(({ length }) => length)).toEqual([3, 1]);
  expect(await post(message('resolved', { severity: 'LOW' }))).toBeUndefined();
  expect(service.open.size).toBe(0);
  await post(message('reopened', { severity: null }));
  expect(service.pages[2].payload.severity).toBe('critical');
});

test("the largest message keeps to PagerDuty's limits", async () => {
  const { service, post } = await pager();
  const names = Array.from({ length: 500 }, (_, index) => `${index}${'障'.repeat(2000)}`);
  const lists = { services: names, workloads: names, alert_types: names, new_alerts: names, confirmed_causes: names };
  const texts = { environment: names[0], root_cause: names[0], runbook: `https://example.com/${'a'.repeat(1e6)}` };
  expect(await post(message('opened', { ...lists, ...texts, ungrounded_names: names }))).toBeUndefined();
  expect(Buffer.byteLength(service.pages[0].payload.summary)).toBeLessThanOrEqual(1024);
});

test("PagerDuty's 429 pauses for a minute, and its 400 names the key's variable but not the key", async () => {
  const { service, post } = await pager();
  service.allowance = 0;
  expect(await post(message('opened'))).toMatchObject({ kind: 'transient', retryAfter: 60_000 });
  expect(service.requests).toBe(1);

  const wrong = await pager('f'.repeat(32));
  expect(await wrong.post(message('opened'))).toEqual({
    kind: 'rejected',
    message: expect.stringMatching(/^The destination "pager" answered 400(?!.*ffff).* PAGER_KEY/),
  });
  expect((await pager('u+restApiKey01234567')).problem()).toMatch(
    /PAGER_KEY must hold the 32-character integration key/,
  );
});

test('a file is read for each message, however it was saved, and its content is never quoted', async () => {
  const [first, second] = [await startWebhook(), await startWebhook()];
  const url_file = join(scratchFolder(), 'url');
  const { post } = namedDestination('chat', { format: 'json', url_file }, 30_000, {});
  expect((await post(message('opened'))).message).toMatch(/^notify.destinations.chat.url_file: cannot read .*ENOENT/);
  writeFileSync(url_file, `hooks/${SECRET}`);
  expect((await post(message('opened'))).message).toMatch(/url holds must be an http or https URL. It is a secret/);
  writeFileSync(url_file, `\ufeff${first.url}\r\n`, 'utf16le');
  await post(message('opened'));
  writeFileSync(url_file, `${second.url}\n`);
  second.reply = () => [404];
  const failure = await post(message('resolved'));
  expect([first, second].map(({ posts }) => posts.map(({ body }) => body.event))).toEqual([['opened'], ['resolved']]);
  expect(failure.message).toContain(`answered 404. Check ${url_file}`);
  expect(failure.message).not.toContain(SECRET);
});

test.each(['slack', 'json'])('%s text names every service, what is new, the author and the links', (format) => {
  const workloads = Array.from({ length: 100 }, (_, index) => `prod-eu/shop/service-${index}-api`);
  const source_url = `https://prom.example.com/graph?g0.expr=${'x'.repeat(900)}`;
  const facts = {
    workloads,
    alert_types: Array.from({ length: 30 }, (_, index) => `T${index}`),
    new_alerts: ['T1 on db'],
    ...{ root_cause: 'db is down', confidence_score: 0.5, analyzer: 'rules', model: null },
    ...{ runbook: 'https://wiki.example.com/db', source_url },
  };
  const { text } = JSON.parse(bodyOf(message('updated', facts), format));
  const lines = text.split('\n');
  expect(lines[0]).toMatch(/ MEDIUM T0, T1, T2 and 27 more on .*service-2-api and 97 more$/);
  expect(workloads.filter((name) => !text.includes(name))).toEqual([]);
  expect(lines).toEqual(
    expect.arrayContaining([
      'New: T1 on db',
      'Cause (rules, not a model, confidence 0.50): db is down',
      'Runbook: https://wiki.example.com/db',
      `Source: ${source_url}`,
    ]),
  );
});
