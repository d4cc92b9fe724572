import { describe, expect, test } from 'vitest';
import { END, EPISODES, episodesIn, history, iso, minute, T0 } from './history.js';
import { puller } from './pull.js';
import { standIn } from './stand-in.js';

const WHOLE = { since: iso(T0), until: iso(END) };
const between = (from, to) => ({ since: iso(minute(from)), until: iso(minute(to)) });

describe.each([true, false])('with stale markers: %s', (hasMarkers) => {
  test('finds each episode to the millisecond, however the time is split and in whatever order', async () => {
    const { url } = await standIn(history({ hasMarkers }));
    const whole = puller(url);
    expect(await whole.pull(WHOLE)).toMatchObject({ episodes: EPISODES.length, error: undefined });
    expect(episodesIn(whole.records)).toEqual(EPISODES);

    const cuts = [11, 30.1, 50.1, 62.2, 112, 160.7, 310, 321.5, 640];
    const forward = puller(url);
    for (const cut of cuts) await forward.pull({ ...WHOLE, until: iso(minute(cut)) });
    await forward.pull({ until: WHOLE.until });
    expect(forward.rows()).toEqual(whole.rows());

    const backward = puller(url);
    for (const cut of cuts.toReversed()) await backward.pull({ ...WHOLE, since: iso(minute(cut)) });
    await backward.pull(WHOLE);
    expect(backward.rows()).toEqual(whole.rows());
  });

  test('knows an episode that began hours and a restart before --since, and one that ended just before --until', async () => {
    const { pull, records } = puller((await standIn(history({ hasMarkers }))).url);
    await pull(between(450, 455));
    expect(episodesIn(records)).toEqual([['ThroughOutage', iso(minute(21)), undefined]]);
    expect(records[0].annotations.active_at).toBe(iso(Math.floor(minute(20))));
    await pull(between(450, 500.1));
    expect(episodesIn(records)).toEqual([['ThroughOutage', iso(minute(21)), iso(minute(500))]]);
  });
});

test('repeats an open episode every hour, with its rule and the labels that Alertmanager would get', async () => {
  const { pull, records } = puller((await standIn(history({ hasMarkers: true }))).url);
  await pull(between(0, 240));
  const told = records.filter(({ labels }) => labels.alertname === 'ThroughOutage');
  expect(told.map(({ updatedAt }) => updatedAt)).toEqual([21, 81, 141, 201].map((count) => iso(minute(count))));
  expect(told[0].labels).toEqual({ alertname: 'ThroughOutage', service: 'shop', prometheus: 'monitoring/k8s' });
  expect(told[0].reading).toEqual({ value: 1500, threshold: 5 });
  expect(told[0].annotations).toEqual({
    summary: 'shop has 1.5k jobs waiting',
    active_at: iso(Math.floor(minute(20))),
    rule_expr: 'queue_length > 5',
    rule_for: '60',
    rule_keep_firing_for: '0',
  });
});

test.each([{ warnings: ['store eu-1 is down'] }, { isPartial: true }])(
  'a partial reply makes no resolve, and its time is read again: %j',
  async (flaw) => {
    const server = await standIn(history({ hasMarkers: true }));
    const { pull, records } = puller(server.url);
    const body = { status: 'success', data: { resultType: 'matrix', result: [] }, ...flaw };
    server.intercept = ({ query, time }) => (query?.startsWith('ALERTS[') && time > minute(200) ? { body } : undefined);
    expect((await pull(WHOLE)).error).toContain('partial reply');
    expect(episodesIn(records)).toContainEqual(['ThroughOutage', iso(minute(21)), undefined]);

    server.intercept = () => undefined;
    await pull(WHOLE);
    expect(episodesIn(records)).toEqual(EPISODES);
    expect(new Set(records.map((record) => JSON.stringify(record))).size).toBe(records.length);
  },
);

test('an age in --since refetches nothing, and leaves no hole after a pause', async () => {
  const { pull } = puller((await standIn([])).url);
  const first = await pull({ since: '5h', until: '4h' });
  const second = await pull({ since: '1h' });
  expect(second.ranges.map(({ from }) => from)).toEqual([first.ranges[0].to]);
  const third = await pull({ since: '6h', until: '2h' });
  expect(third.ranges.map(({ to }) => to)).toEqual([first.ranges[0].from]);
});
