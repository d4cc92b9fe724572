/* Half a day of a server's samples, with the episodes that they hold. Times are in seconds. */

export const T0 = Date.UTC(2026, 2, 2) / 1000;
export const INTERVAL = 15;
export const END = T0 + 12 * 3600;
/** Rules are evaluated at an offset of their own, so no sample is on a round time. */
export const minute = (count) => T0 + count * 60 + 7.123;
export const iso = (seconds) => new Date(Math.round(seconds * 1000)).toISOString();

const every = (from, to) =>
  Array.from({ length: Math.round((to - from) / INTERVAL) }, (_, index) =>
    Number((from + index * INTERVAL).toFixed(3)),
  );

/** Minutes in which the server was down. */
const OUTAGES = [
  [300, 320],
  [600, 700],
];
const isUp = (time) => !OUTAGES.some(([from, to]) => time >= minute(from) && time < minute(to));

/** In minutes. The alert is active from `active`, and has samples from `from` until the evaluation at `to`. */
const run = (active, firing, to, { from = active, isMarked = true } = {}) => ({ active, from, firing, to, isMarked });
const cut = (active, firing, to, from = active) => run(active, firing, to, { from, isMarked: false });

const ALERTS = {
  Plain: { runs: [run(10, 11, 30)], episodes: [[11, 30]] },
  OnlyPending: { runs: [run(40, 50, 40.75)], episodes: [] },
  OneEvaluation: { runs: [run(50, 50, 50.25)], episodes: [[50, 50.25]] },
  Flapping: {
    runs: [run(60, 60, 62), run(62.25, 62.25, 64), run(67, 67, 69)],
    episodes: [
      [60, 62],
      [62.25, 64],
      [67, 69],
    ],
  },
  FailedEvaluations: { runs: [cut(100, 101, 110), run(100, 101, 130, { from: 118 })], episodes: [[101, 130]] },
  QuickRestart: { runs: [cut(150, 151, 160), run(160.5, 161.5, 170, { from: 161 })], episodes: [[151, 170]] },
  ThroughOutage: { runs: [cut(20, 21, 300), run(321, 322, 500)], episodes: [[21, 500]] },
  // It ends at the step of 15 seconds that holds the first scrape after the outage.
  EndedInOutage: { runs: [cut(280, 281, 300)], episodes: [[281, 320 + (30 - 7.123) / 60]] },
  NeverHeardAgain: { runs: [cut(580, 581, 600)], episodes: [[581]] },
  StillFiring: { runs: [cut(705, 706, 720)], episodes: [[706]] },
};

export const EPISODES = Object.entries(ALERTS)
  .flatMap(([name, { episodes }]) => episodes.map(([from, to]) => [name, iso(minute(from)), to && iso(minute(to))]))
  .sort();

export const RULES = Object.keys(ALERTS).map((name) => ({
  name,
  query: 'queue_length > 5',
  duration: name === 'OneEvaluation' || name === 'Flapping' ? 0 : 60,
  annotations: { summary: '{{ $labels.service }} has {{ $value | humanize }} jobs waiting' },
}));

/** A stale marker has the value NaN. History that promtool or an import wrote has none. */
export function history({ hasMarkers }) {
  const scrapes = every(T0 + 3, END).filter(isUp);
  const series = [
    { labels: { __name__: 'up', job: 'shop' }, samples: scrapes.map((time) => [time, 1]) },
    { labels: { __name__: 'queue_length', service: 'shop' }, samples: scrapes.map((time) => [time, 1500]) },
  ];
  for (const [alertname, { runs }] of Object.entries(ALERTS)) {
    const samples = { pending: [], firing: [], active: [] };
    for (const { active, from, firing, to, isMarked } of runs) {
      for (const time of every(minute(from), minute(to))) {
        samples[time < minute(firing) - 1 ? 'pending' : 'firing'].push([time, 1]);
        samples.active.push([time, Math.floor(minute(active))]);
      }
      if (isMarked && hasMarkers) samples[firing < to ? 'firing' : 'pending'].push([minute(to), Number.NaN]);
    }
    const labels = { alertname, service: 'shop' };
    series.push(
      { labels: { __name__: 'ALERTS', ...labels, alertstate: 'pending' }, samples: samples.pending },
      { labels: { __name__: 'ALERTS', ...labels, alertstate: 'firing' }, samples: samples.firing },
      { labels: { __name__: 'ALERTS_FOR_STATE', ...labels }, samples: samples.active },
    );
  }
  return series.filter(({ samples }) => samples.length > 0);
}

/** The same in the text format, with times in units of `1 / perSecond` seconds. */
export function historyLines(perSecond) {
  return history({ hasMarkers: false }).flatMap(({ labels: { __name__, ...labels }, samples }) => {
    const pairs = Object.entries(labels).map(([name, value]) => `${name}="${value}"`);
    // promtool cuts off what follows the milliseconds, so a time must not be a hair below them.
    const timeOf = (time) => (perSecond === 1 ? (time + 0.0004).toFixed(4) : Math.round(time * perSecond));
    return samples.map(([time, value]) => `${__name__}{${pairs}} ${value} ${timeOf(time)}`);
  });
}

/** The episodes that these alert records tell of, in the form of EPISODES. */
export function episodesIn(records) {
  const episodes = new Map();
  for (const { labels, startsAt, endsAt } of records) {
    const key = `${labels.alertname} ${startsAt}`;
    episodes.set(key, [labels.alertname, startsAt, endsAt ?? episodes.get(key)?.[2]]);
  }
  return [...episodes.values()].sort();
}
