import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { at, firing, resolve, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { SECRET, startWebhook } from '../trust/webhook-server.js';
import { ROUTING_KEY, startPagerDuty } from './pagerduty-server.js';

afterEach(() => vi.restoreAllMocks());

function fileWith(secret) {
  const file = join(scratchFolder(), 'secret');
  writeFileSync(file, secret);
  return file;
}

test('each destination hears of its own alerts, most severe first, whatever becomes of the others', async () => {
  const [pager, chat, down] = [await startPagerDuty(), await startWebhook(), await startWebhook()];
  down.reply = () => [404];
  const lake = testLake({
    notify: {
      destinations: {
        lost: { format: 'json', url_file: join(scratchFolder(), 'missing') },
        down: { format: 'slack', url_file: fileWith(down.url) },
        pager: { format: 'pagerduty', url_file: fileWith(pager.url), routing_key_file: fileWith(ROUTING_KEY) },
        chat: { format: 'json', url_file: fileWith(chat.url) },
      },
      routes: [
        { to: ['lost', 'down', 'chat'], match: {}, fallback: false },
        { to: ['pager'], match: { namespace: 'shop' }, min_severity: 'HIGH', fallback: false },
      ],
    },
  });
  const run = async (clock, events) => {
    vi.spyOn(Date, 'now').mockReturnValue(Date.parse(at(clock)));
    lake.land(events);
    const { notify } = await lake.run();
    return { notify, said: chat.posts.splice(0).map(({ body }) => `${body.event} ${body.services} ${body.severity}`) };
  };
  const api = { namespace: 'shop', environment: 'production' };
  const worse = { ...api, alert_type: 'down', severity: 'critical' };

  const first = await run('10:02', [
    firing('10:00', { ...api, severity: 'medium' }),
    firing('10:01', { application_id: 'wiki', namespace: 'docs', environment: 'office', severity: 'critical' }),
  ]);
  expect(first.said).toEqual(['opened wiki CRITICAL', 'opened api MEDIUM']);
  expect(first.notify.error).toMatch(/destinations.lost.url_file: cannot read/);
  expect(first.notify.error).toMatch(/"down" answered 404/);
  expect(pager.pages).toEqual([]);
  expect(lake.messages).toContainEqual(expect.stringMatching(/lost.url_file: .* its messages wait/));

  expect((await run('10:04', [firing('10:03', worse)])).said).toEqual(['escalated api CRITICAL']);
  expect(pager.pages.map(({ payload }) => payload.summary)).toEqual(['Firing: CRITICAL down on shop/api (production)']);

  const last = await run('10:06', [resolve('10:05', api), resolve('10:05', worse)]);
  expect([last.said, pager.open.size]).toEqual([['resolved api CRITICAL'], 0]);
  const kept = JSON.stringify([last, await lake.rows('from platinum_notifications')]);
  for (const secret of [SECRET, ROUTING_KEY]) expect(kept).not.toContain(secret);
});
