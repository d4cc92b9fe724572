import { HOUR, MINUTE, SECOND } from '../../../support/duration.js';
import type { Range } from '../../../support/ranges.js';
import type { Millis } from '../../../support/time.js';
import { labelFingerprint } from '../../formats/label-fingerprint.js';
import type { Labels, PrometheusClient } from '../client.js';

/** Prometheus's default, for a rule whose interval is not known. */
const USUAL_INTERVAL = MINUTE;
/** Samples further apart than this say nothing of the interval, unless the rule is known to be as slow. */
const LONGEST_INTERVAL = 5 * MINUTE;
/** An alert's samples say nothing of those that come this much later. It is Prometheus's `for-outage-tolerance`. */
export const OUTAGE_TOLERANCE = HOUR;

/** What one evaluation of a rule recorded of one alert. */
export interface Evaluation {
  time: Millis;
  isFiring: boolean;
  activeAt?: Millis;
}

export interface AlertSamples {
  labels: Labels;
  evaluations: Evaluation[];
}

/** Evaluations in a row, with none missing, that say the same. */
export interface Stretch {
  first: Millis;
  last: Millis;
  isFiring: boolean;
  activeAt?: Millis;
  /** Whether no evaluation is missing between the stretch before and this one. */
  follows: boolean;
  /** The shorter of the last two gaps between samples, so that one missed evaluation does not change it. */
  interval?: Millis;
  lastGap?: Millis;
}

/** An alert's own labels, without those that only its series have. Mimir and VictoriaMetrics keep the same two. */
export function alertLabels({ __name__, alertstate, ...labels }: Labels): Labels {
  return labels;
}

export const alertKey = (labels: Labels): string => labelFingerprint(alertLabels(labels));

/** Every evaluation in the range, by alert. They are the stored samples, so none can fall between two steps. */
export async function fetchAlerts(client: PrometheusClient, range: Range): Promise<Map<string, AlertSamples>> {
  const [states, activations] = await Promise.all([
    client.samples('ALERTS', range),
    client.samples('ALERTS_FOR_STATE', range),
  ]);
  const activationsOf = new Map(activations.map(({ labels, samples }) => [alertKey(labels), samples]));
  const alerts = new Map<string, AlertSamples>();
  for (const { labels, samples } of states) {
    const key = alertKey(labels);
    const alert = alerts.get(key) ?? { labels: alertLabels(labels), evaluations: [] };
    const [isFiring, activeAts] = [labels.alertstate === 'firing', activationsOf.get(key) ?? []];
    let index = 0;
    for (const [time, value] of samples) {
      // VictoriaMetrics returns stale markers, as NaN.
      if (!(value > 0)) continue;
      while ((activeAts[index]?.[0] ?? time) < time) index++;
      const [at, seconds = 0] = activeAts[index] ?? [];
      alert.evaluations.push({ time, isFiring, activeAt: at === time && seconds > 0 ? seconds * SECOND : undefined });
    }
    if (alert.evaluations.length > 0) alerts.set(key, alert);
  }
  for (const { evaluations } of alerts.values())
    evaluations.sort((a, b) => a.time - b.time || Number(b.isFiring) - Number(a.isFiring));
  return alerts;
}

export function intervalOf({ interval }: Stretch, ruleInterval: Millis | undefined): Millis {
  return Math.max(SECOND, interval ?? ruleInterval ?? USUAL_INTERVAL);
}

/** The stretches of `evaluations`, after a copy of `tail`, which they may lengthen. */
export function stretchesOf(
  tail: Stretch | undefined,
  evaluations: readonly Evaluation[],
  ruleInterval: Millis = USUAL_INTERVAL,
): Stretch[] {
  const stretches = tail ? [{ ...tail }] : [];
  for (const { time, isFiring, activeAt } of evaluations) {
    const previous = stretches.at(-1);
    const gap = time - (previous?.last ?? -Infinity);
    if (gap <= 0) continue;
    if (!previous || gap > OUTAGE_TOLERANCE) {
      stretches.push({ first: time, last: time, isFiring, activeAt, follows: false });
      continue;
    }
    const isNewActivation = activeAt !== undefined && activeAt !== previous.activeAt;
    const isSameActivation = activeAt !== undefined && !isNewActivation;
    const expected = previous.interval ?? (isNewActivation ? 0 : Math.max(ruleInterval, USUAL_INTERVAL));
    const follows = gap <= 1.5 * expected;
    const showsInterval = follows || (isSameActivation && gap <= Math.max(LONGEST_INTERVAL, 1.5 * ruleInterval));
    const interval = showsInterval ? Math.min(gap, previous.lastGap ?? gap) : previous.interval;
    const lastGap = showsInterval ? gap : previous.lastGap;
    if (follows && !isNewActivation && isFiring === previous.isFiring) {
      previous.last = time;
      previous.interval = interval;
      previous.lastGap = lastGap;
    } else {
      const since = activeAt ?? (follows ? previous.activeAt : undefined);
      stretches.push({ first: time, last: time, isFiring, activeAt: since, follows, interval, lastGap });
    }
  }
  return stretches;
}
