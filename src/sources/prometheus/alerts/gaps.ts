import { groupBy } from '../../../support/collections.js';
import { MINUTE, SECOND } from '../../../support/duration.js';
import { coarsen, type Range } from '../../../support/ranges.js';
import type { Millis } from '../../../support/time.js';
import type { PrometheusClient } from '../client.js';
import type { Rule } from '../episode.js';
import { alertKey, OUTAGE_TOLERANCE, type Stretch } from './stretches.js';

/*
 * An alert's samples stop when it resolves, but also when Prometheus is down or cannot evaluate the rule. To tell which:
 *
 *   a stale marker follows the last sample              it resolved, at that evaluation
 *   it comes back with the same ALERTS_FOR_STATE        it never stopped
 *   it comes back active since before its first sample  a restart: Prometheus records nothing of its first evaluations
 *   `up` stops too, and it comes back soon after `up`   a restart, or a gap in scraping
 *
 * Each verdict uses only the samples up to the time at which it is reached, so it is the same whenever it is asked for.
 */

/** How long an alert with no stale marker may be missing from a server that is scraping. */
const PATIENCE = 15 * MINUTE;
/** How long an alert has to become active again once scraping has resumed: `rate` needs a few samples. */
export const WARM_UP = 5 * MINUTE;
const QUICK_RESTART = 2 * MINUTE;
/** How much of `up` before a gap shows how often the server scrapes. */
const SCRAPE_HISTORY = 10 * MINUTE;
const MOST_NAMES_IN_SELECTOR = 50;

/** The time after a stretch, up to the next one if there is any yet. */
export interface Gap {
  key: string;
  alertname: string;
  rule?: Rule;
  before: Stretch;
  after?: Stretch;
  interval: Millis;
}

/** `lost`: the server stayed silent, so nobody knows. The alert gets no resolve, and expires. */
export type Verdict = 'continues' | 'undecided' | 'lost' | { resolvedAt: Millis };

/** Judges gaps by the samples before `horizon`. `lookback` is how long a series with no stale marker lingers, if known. */
export async function judgeGaps(
  client: PrometheusClient,
  gaps: readonly Gap[],
  horizon: Millis,
  lookback: Millis | undefined,
): Promise<Map<Stretch, Verdict>> {
  const verdicts = new Map<Stretch, Verdict>();
  const left = () => gaps.filter(({ before }) => !verdicts.has(before));
  for (const gap of gaps) {
    if (gap.after ? isUnbroken(gap, gap.after) : markerTime(gap) >= horizon)
      verdicts.set(gap.before, gap.after ? 'continues' : 'undecided');
  }

  const markable = left().filter((gap) => {
    const time = markerTime(gap);
    return time < (gap.after?.first ?? horizon) && time < gap.before.last + (lookback ?? 0);
  });
  for (const { before, interval } of await withStaleMarker(client, markable))
    verdicts.set(before, { resolvedAt: before.last + interval });

  const scrapeRange = ({ before: { last }, after }: Gap): Range => [
    last - SCRAPE_HISTORY,
    Math.min(after?.first ?? horizon, last + OUTAGE_TOLERANCE),
  ];
  for (const [step, alike] of groupBy(left(), ({ interval }) => stepFor(interval, 15 * SECOND))) {
    const query = `count(count_over_time(up[${step / SECOND}s]))`;
    const found = await Promise.all(coarsen(alike.map(scrapeRange), 4).map((each) => client.range(query, each, step)));
    const times = found.flat().flatMap(({ samples }) => samples.map(([time]) => time));
    for (const gap of alike) {
      const [from, to] = scrapeRange(gap);
      const scrapes = times.filter((time) => time >= from && time < to);
      verdicts.set(gap.before, judgeByScrapes(gap, scrapes, step, horizon));
    }
  }
  return verdicts;
}

function isUnbroken({ before, interval, rule }: Gap, after: Stretch): boolean {
  const length = after.first - before.last;
  if (after.follows) return true;
  if (after.activeAt !== undefined) return after.activeAt === before.activeAt && length <= PATIENCE;
  // With no ALERTS_FOR_STATE: had it resolved, it would have been pending again first.
  return after.isFiring && length <= (rule ? Math.min(rule.for, PATIENCE) : 2.5 * interval);
}

/** Gaps of rules with like intervals share a step, and so a request. */
const stepFor = (interval: Millis, usual: Millis) =>
  interval < 10 * SECOND ? Math.round(interval / SECOND) * SECOND : usual;

/** The first step that is safely after the evaluation that would have written a stale marker. */
function markerTime({ before, interval }: Gap): Millis {
  const step = stepFor(interval, MINUTE);
  return Math.ceil((before.last + 1.5 * interval) / step) * step;
}

/** No query returns stale markers. One shows in that its series is gone at once, and not after the lookback. */
async function withStaleMarker(client: PrometheusClient, gaps: readonly Gap[]): Promise<Gap[]> {
  const marked = [...groupBy(gaps, ({ interval }) => stepFor(interval, MINUTE))].map(async ([step, alike]) => {
    const names = [...new Set(alike.map(({ alertname }) => alertname.replace(/[^\w\s:-]/gu, '.')))];
    const query =
      names.length > MOST_NAMES_IN_SELECTOR ? 'ALERTS' : `ALERTS{alertname=~${JSON.stringify(names.join('|'))}}`;
    const ranges = coarsen(
      alike.map(markerTime).map((time): Range => [time, time + step]),
      2,
    );
    const found = (await Promise.all(ranges.map((range) => client.range(query, range, step)))).flat();
    const bySeries = groupBy(found, ({ labels }) => `${alertKey(labels)} ${labels.alertstate === 'firing'}`);
    return alike.filter((gap) => {
      const [series = [], time] = [bySeries.get(`${gap.key} ${gap.before.isFiring}`), markerTime(gap)];
      return !series.some(({ samples }) => samples.some(([at]) => at === time));
    });
  });
  return (await Promise.all(marked)).flat();
}

function judgeByScrapes(gap: Gap, scrapes: readonly Millis[], step: Millis, horizon: Millis): Verdict {
  const { before, after, interval } = gap;
  const now = after?.first ?? horizon;
  const limit = before.last + OUTAGE_TOLERANCE;
  const isScraping = scrapes.some((time) => time <= before.last + step);
  const resumedAt = isScraping ? endOfSilence(gap, [...scrapes, Math.min(now, limit)], step) : undefined;
  const deadline =
    !isScraping || resumedAt === limit
      ? limit
      : Math.max(before.last + Math.max(PATIENCE, 3 * interval), (resumedAt ?? 0) + WARM_UP);

  if (after && after.first <= deadline) {
    const activeAt = after.activeAt ?? after.first;
    if (activeAt <= before.last || isRestart(gap, after)) return 'continues';
    if (resumedAt !== undefined && activeAt <= resumedAt + WARM_UP) return 'continues';
  } else if (now <= deadline) return 'undecided';
  if (resumedAt === limit) return 'lost';
  // After a lone sample the interval is a guess, and must not reach the next episode.
  return { resolvedAt: resumedAt ?? before.last + Math.min(interval, Math.floor((now - before.last) / 2)) };
}

/** When `up` came back, if it stopped with the alert. The last of `scrapes` is the time up to which it was read. */
function endOfSilence({ before, interval }: Gap, scrapes: readonly Millis[], step: Millis): Millis | undefined {
  const pauses = scrapes.slice(1).map((time, index): Range => [scrapes[index] ?? time, time]);
  const earlier = pauses.filter(([, to]) => to <= before.last).map(([from, to]) => to - from);
  const usual = earlier.sort((a, b) => a - b)[earlier.length >> 1] ?? Math.max(step, interval);
  return pauses.find(
    ([from, to]) => to - from > 2 * usual && to > before.last + step && from <= before.last + interval + step,
  )?.[1];
}

function isRestart({ before, interval, rule }: Gap, after: Stretch): boolean {
  if (after.activeAt === undefined) return false;
  const unrecorded = after.first - after.activeAt;
  if (unrecorded < interval || unrecorded > 3 * interval + SECOND) return false;
  // History that was imported without its pending samples looks the same, so a firing counts only if it comes soon.
  return !after.isFiring || rule?.for === 0 || after.activeAt <= before.last + 2 * interval + QUICK_RESTART;
}
