/** Monday 2 March 2026, in UTC. */
const START = Date.parse('2026-03-02T00:00:00Z');

export const minute = (minutes) => START + minutes * 60_000;
const iso = (minutes) => new Date(minute(minutes)).toISOString();

/** The webhook alerts of one episode, in minutes. It has no resolve if `end` is null. */
export function episode(alertname, start, end, labels = {}, annotations = {}) {
  const alert = { labels: { alertname, service: alertname, severity: 'warning', ...labels }, annotations };
  const firing = { ...alert, status: 'firing', startsAt: iso(start) };
  return end === null ? [firing] : [firing, { ...firing, status: 'resolved', endsAt: iso(end) }];
}

/** `count` episodes, two hours apart, from what `make` returns for each start. */
export const repeated = (count, first, make) =>
  Array.from({ length: count }, (_, index) => make(first + index * 120, index)).flat();
