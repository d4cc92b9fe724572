import { expect, test } from 'vitest';
import { Random } from '../../src/scenarios/random.js';
import { SEVERITIES } from '../../src/tables/alerts/severity.js';
import { RUNS, SEED } from '../support/properties.js';
import { alertAt, ended, isCovered, Killed, minute, queued, world } from './world.js';

const NAMES = ['default', 'pager'];

/** Changes the alerts as a lake might, and in ways that today's grouping never does. */
function change(random, alerts, now) {
  const pick = (items) => items[Math.floor(random.next() * items.length)];
  const fire = (application_id, group_id) => {
    const [severity, lateBy] = [pick([null, ...SEVERITIES]), pick([0, 0, 0, 7, 90, 3000])];
    const destinations = ['HIGH', 'CRITICAL'].includes(severity) ? NAMES : ['default'];
    const fields = { application_id, group_id, severity, destinations, alert_type: pick(['slow', 'down']) };
    // Each opens and resolves by itself, so each needs a fingerprint of its own.
    return alertAt(now - lateBy, { ...fields, fingerprint: `f${random.next()}`, arrived_at: minute(now) });
  };
  const group = pick(alerts)?.group_id ?? 'g';
  const one = pick(alerts);
  const edit = (isChosen, how) => alerts.map((alert) => (isChosen(alert) ? how(alert) : alert));
  const inGroup = ({ group_id }) => group_id === group;
  const isOne = (alert) => alert === one;
  const fresh = `g${random.next()}`;
  if (random.next() < 0.01) return [...alerts, ...Array.from({ length: 130 }, (_, index) => fire(`s${index}`, group))];
  return pick([
    () => [...alerts, fire(pick(['a', 'b', 'c', 'd']), group)],
    () => [...alerts, fire(pick(['a', 'b', 'c', 'd']), fresh)],
    () => edit(isOne, (alert) => ended(alert, now)),
    () =>
      edit(
        (alert) => inGroup(alert) && alert.status !== 'resolved',
        (alert) => ended(alert, now),
      ),
    () => edit(isOne, (alert) => ({ ...alert, status: 'open', resolved_at: null, last_at: minute(now) })),
    () => edit(isOne, (alert) => ({ ...alert, status: 'open', resolved_at: null })),
    () => edit(isOne, (alert) => ({ ...alert, rank: Math.min(4, alert.rank + 1) })),
    () => edit(isOne, (alert) => ({ ...alert, status: 'expired', resolved_at: null })),
    () => edit(isOne, (alert) => ({ ...alert, isMuted: !alert.isMuted })),
    () => edit(inGroup, (alert) => ({ ...alert, isMuted: !one.isMuted })),
    () => edit(inGroup, (alert) => ({ ...alert, group_id: fresh })),
    () => edit(isOne, (alert) => ({ ...alert, group_id: fresh })),
    () => edit(inGroup, (alert) => ({ ...alert, group_id: one.group_id })),
  ])();
}

test('after any run, every open, unmuted alert is covered, and in the end by a message that arrived', async () => {
  let checked = 0;
  for (let seed = SEED; seed < SEED + 100 * RUNS; seed++) {
    const random = new Random(seed);
    const lake = world({ names: NAMES });
    const check = (messages, step) => {
      for (const { status, isMuted, destinations, application_id, rank } of alerts) {
        for (const name of status === 'open' && !isMuted ? destinations : []) {
          const own = messages.filter(({ destination }) => destination === name);
          if (!isCovered(own, application_id, rank))
            expect.fail(`seed ${seed}, step ${step}: ${application_id} at ${name}`);
          checked++;
        }
      }
    };
    let [alerts, now] = [[], 0];
    for (let step = 0; step < 25; step++) {
      now += [0, 0.2, 1, 5, 25, 400][Math.floor(random.next() * 6)];
      do alerts = change(random, alerts, now);
      while (random.next() < 0.4);
      const fault = random.next();
      lake.reply = () =>
        random.next() < 0.7 && fault < 0.3 ? { kind: fault < 0.15 ? 'transient' : 'rejected' } : undefined;
      let saves = fault > 0.85 ? Math.floor(random.next() * 3) : Number.POSITIVE_INFINITY;
      lake.beforeSave = () => {
        if (saves-- <= 0) throw new Killed();
      };
      const fields = { is_flapping: random.next() < 0.2, causes: [`cause ${Math.floor(random.next() * 1.3)}`] };
      const isKilled = await lake.run(now, alerts, fields).then(
        () => false,
        (error) => error instanceof Killed || Promise.reject(error),
      );
      if (!isKilled) check([...lake.posts, ...queued(lake.rows)], step);
    }
    Object.assign(lake, { reply() {}, beforeSave() {} });
    await lake.run(now + 1, alerts);
    await lake.run(now + 45, alerts);
    check(lake.posts, 'last');
    expect(queued(lake.rows), `seed ${seed}`).toEqual([]);
    const again = await lake.run(now + 46, alerts);
    expect(
      again.map(({ id, reason }) => `${id} ${reason}`),
      `seed ${seed} repeats itself`,
    ).toEqual([]);
  }
  expect(checked).toBeGreaterThan(5_000);
});
