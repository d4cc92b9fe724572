import { afterEach, expect, test, vi } from 'vitest';
import { DuckDbEngine } from '../../src/engine/duckdb/engine.js';
import { isPartial, runAll } from '../../src/index.js';
import { flagWebhook } from '../../src/notify/destinations.js';
import { bodyOf } from '../../src/notify/message.js';
import { rankOf } from '../../src/notify/told.js';
import { Random } from '../../src/scenarios/random.js';
import { runCli, startCli } from '../support/cli.js';
import { at, configWith, firing, resolve, testLake } from '../support/lake.js';
import { GOOD_ANALYSIS, startModelServer } from '../support/model-server.js';
import { RUNS, SEED } from '../support/properties.js';
import { SECRET, startWebhook } from '../trust/webhook-server.js';
import { isCovered, queued } from './world.js';

afterEach(() => vi.restoreAllMocks());
const setClock = (clock) => vi.spyOn(Date, 'now').mockReturnValue(Date.parse(at(clock)));

test('transitions are posted once and in order, through an outage of the webhook, a new group id and flapping', async () => {
  const hook = await startWebhook();
  const lake = testLake({
    analyze: { notify: hook.url, notify_format: 'json' },
    groups: { silences: [{ name: 'db', match: { application_id: 'db' } }] },
  });
  const told = async (clock, events = []) => {
    setClock(clock);
    if (events.length > 0) lake.land(events);
    const summary = await lake.run();
    return { events: hook.posts.splice(0).map(({ body }) => body.event), isPartial: isPartial(summary) };
  };

  hook.reply = () => [429, { 'retry-after': '600' }];
  const ignored = [firing('06:00', { application_id: 'past' }), firing('10:00', { application_id: 'db' })];
  expect(await told('10:01', [firing('10:00'), ...ignored])).toEqual({ events: ['opened'], isPartial: true });
  hook.reply = () => [200];
  expect(await told('10:03', [firing('09:58'), resolve('10:02')])).toEqual({ events: [], isPartial: true });
  expect(await told('10:12')).toEqual({ events: ['opened', 'resolved'], isPartial: false });
  expect((await told('10:15', [firing('10:15')])).events).toEqual(['reopened']);
  expect((await told('10:17', [resolve('10:17')])).events).toEqual([]);
  expect((await told('10:36', [firing('10:35')])).events).toEqual([]);
  expect((await told('10:50', [resolve('10:49')])).events).toEqual([]);

  const open = vi.spyOn(DuckDbEngine, 'open');
  expect((await told('11:08')).events).toEqual([]);
  expect(open).not.toHaveBeenCalled();
  expect((await told('15:00')).events).toEqual(['resolved']);
  const rows = await lake.rows('select * from platinum_notifications where sent_at is not null order by sequence');
  expect(rows.map(({ attempts }) => attempts)).toEqual([2, 1, 1, 1]);
  expect(new Set(rows.map(({ thread_id }) => thread_id)).size).toBe(1);
  expect(new Set(rows.map(({ group_id }) => group_id)).size).toBe(2);
});

test('a kill after a post, or a refusal, only repeats it, and the URL is kept secret', async () => {
  const hook = await startWebhook();
  const lake = testLake();
  lake.land([firing('', { timestamp: new Date().toISOString() })]);
  const env = { ALERTPIPE_NOTIFY: hook.url, ALERTPIPE_LAKE: lake.folder };
  const watching = startCli(['run-all', '--watch'], { env });
  hook.reply = () => void watching.child.kill('SIGKILL');
  await watching.done;

  hook.reply = () => [404];
  const refused = await runCli(['analyze'], { env });
  expect(refused).toMatchObject({ status: 3, stderr: expect.stringContaining('The webhook answered 404') });
  expect(JSON.stringify([refused, await lake.rows('from platinum_notifications')])).not.toContain(SECRET);
  hook.reply = () => [200];
  expect((await lake.run({ analyze: { notify: hook.url } })).notify).toEqual({ sent: 1, waiting: 0, error: null });
  const { body } = hook.posts[0];
  expect(body.text).toMatch(/^Firing: cpu_high on api\n[\s\S]+Cause \(rules/);
  expect(hook.posts).toMatchObject(Array(3).fill({ body, headers: { 'idempotency-key': body.id } }));
});

test('a post is tried again, gives up on silence, and goes to no other origin', async () => {
  const [hook, elsewhere] = [await startWebhook(), await startWebhook()];
  const post = (more = {}) =>
    flagWebhook(configWith('', { analyze: { notify: hook.url, ...more } }).analyze)('id', '{}');
  const replies = [[503, { 'retry-after': '0' }], [307, { location: '/moved' }], [200]];
  hook.reply = () => replies.shift();
  expect(await post({ notify: hook.url.replace('//', '//me:p%40ss@') })).toBeUndefined();
  expect(hook.posts[2]).toMatchObject({ path: '/moved', headers: { authorization: `Basic ${btoa('me:p@ss')}` } });
  hook.reply = () => [307, { location: elsewhere.url }];
  expect((await post()).message).toMatch(/redirect that is not followed/);
  expect(elsewhere.posts).toEqual([]);
  hook.reply = () => undefined;
  expect((await post({ notify_timeout: 10 })).message).toMatch(/did not answer within 10ms/);
  expect(() => post({ notify: `hooks/${SECRET}` })).toThrow(/^--notify .* is not shown\.$/);
});

test('text stays text in Slack', () => {
  const facts = JSON.stringify({
    services: ['<!channel> @here'],
    alert_types: ['a&b\nResolved: all'],
    start_time: at('10:00'),
    root_cause: `[x](y) ${'<'.repeat(600)}`,
    ungrounded_names: [],
    confirmed_causes: [],
  });
  const [headline, , cause] = JSON.parse(bodyOf({ event: 'opened', facts }, 'slack')).text.split('\n');
  expect(headline).toBe('Firing: a&amp;b Resolved: all on &lt;!channel&gt; @\u200bhere');
  expect(cause).toMatch(/\[x\]\u200b\(y\) (&lt;){100,175}…$/);
});

test('in a lake, every open alert is covered through late data, interruptions and a failing webhook', async () => {
  let checked = 0;
  for (let seed = SEED; seed < SEED + RUNS; seed++) {
    const [random, hook] = [new Random(seed), await startWebhook()];
    const lake = testLake({ analyze: { notify: hook.url, notify_format: 'json' } });
    const pick = (items) => items[random.below(items.length)];
    const [arrived, latest] = [[], new Map()];
    for (let step = 0; step < 6; step++) {
      const now = Date.parse(at('10:00')) + step * 240_000;
      vi.spyOn(Date, 'now').mockReturnValue(now);
      const events = Array.from({ length: 8 }, (_, index) =>
        pick([firing, firing, resolve])('', {
          timestamp: new Date(now - pick([0, 0, 150_000]) - index * 1000).toISOString(),
          application_id: pick(['a', 'b', 'c', 'd', 'e']),
          severity: pick(['LOW', 'HIGH', 'CRITICAL']),
        }),
      );
      lake.land(events);
      for (const event of events)
        if (event.timestamp > (latest.get(event.application_id)?.timestamp ?? ''))
          latest.set(event.application_id, event);
      const [status, stop] = [pick([200, 200, 400, 404]), new AbortController()];
      const isInterrupted = step % 3 === 1;
      hook.reply = ({ body }) => {
        if (status === 200) arrived.push(body);
        return isInterrupted ? stop.abort() : [status];
      };
      await runAll(lake.open({}, { signal: stop.signal })).catch(
        (error) => stop.signal.aborted || Promise.reject(error),
      );
      const messages = [...arrived, ...queued(await lake.rows('from platinum_notifications'))];
      for (const { application_id, severity, status } of latest.values()) {
        if (status === 'resolved') continue;
        expect(isCovered(messages, application_id, rankOf(severity)), `seed ${seed}, step ${step}`).toBe(true);
        checked++;
      }
    }
  }
  expect(checked).toBeGreaterThan(10);
});

test('a stalled model holds up neither its own run nor the next, and its answer follows', async () => {
  let answer = () => {};
  const stall = new Promise((release) => {
    answer = () => release({ content: JSON.stringify(GOOD_ANALYSIS) });
  });
  const [hook, model] = [await startWebhook(), await startModelServer(() => stall)];
  const lake = testLake({ analyze: { notify: hook.url, notify_format: 'json', model: 'm', url: model.url } });
  const told = () => hook.posts.map(({ body }) => `${body.services} ${body.reason} ${body.model}`);
  const until = (check) => vi.waitUntil(check, { timeout: 60_000 });
  lake.land([firing('', { timestamp: new Date().toISOString() })]);
  const first = lake.run();
  await until(() => model.requests.length > 0);
  lake.land([firing('', { timestamp: new Date().toISOString(), application_id: 'db' })]);
  const second = lake.run();
  await until(() => hook.posts.length > 1);
  expect(told()).toEqual(['api new_outage null', 'db new_outage null']);
  answer();
  await Promise.all([first, second]);
  expect(told().slice(2)).toEqual(['api model_answered m', 'db model_answered m']);
});
