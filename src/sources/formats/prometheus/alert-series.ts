import { groupBy } from '../../../support/collections.js';
import { HOUR, MINUTE, SECOND } from '../../../support/duration.js';
import type { Millis } from '../../../support/time.js';
import {
  alertKey,
  alertLabels,
  type Evaluation,
  type Stretch,
  stretchesOf,
} from '../../prometheus/alerts/stretches.js';
import { alertFields, mapAlerts } from '../alertmanager.js';
import { type FormatContext, type Mapped, notice } from '../format.js';
import type { SeriesLabels } from './series.js';

/** An episode is told again this often, so that it does not expire. */
const REPEAT_INTERVAL = HOUR;
/** An alert that fires again within this many steps, and was not pending in between, only missed an evaluation. */
const STEPS_BRIDGED = 2.5;
const NO_STATE =
  'ALERTS_FOR_STATE does not tell pending from firing, so alone it gives only logs. Save ALERTS for the episodes';
const NO_END = "an alert that fires at the reply's last sample gets no resolve, since the reply does not show its end";

export interface AlertSeries {
  metric: SeriesLabels;
  samples: [time: Millis, value: number][];
}

export const isAlertSeries = (name: unknown): boolean => name === 'ALERTS' || name === 'ALERTS_FOR_STATE';

const iso = (time: Millis) => new Date(time).toISOString();

/** The episodes in a reply's `ALERTS` series. With no server to ask, an alert that is missing from a step has resolved. */
export function mapAlertSeries(all: readonly AlertSeries[], context: FormatContext): Mapped[] {
  const times = [...new Set(all.flatMap(({ samples }) => samples.map(([time]) => time)))].sort((a, b) => a - b);
  const step = stepOf(all);
  return [...groupBy(all, ({ metric }) => alertKey(metric)).values()].flatMap((series) => {
    const labels = alertLabels(series[0]?.metric ?? {});
    const hasStates = series.some(({ metric }) => metric.__name__ === 'ALERTS');
    if (!hasStates) context.warn(NO_STATE);
    const stretches = bridged(stretchesOf(undefined, evaluationsOf(series, hasStates), step), step);
    return stretches.flatMap(({ first, last, isFiring, activeAt }): Mapped | Mapped[] => {
      const annotations = activeAt === undefined ? {} : { active_at: iso(activeAt) };
      if (!isFiring) {
        const fields = alertFields(labels, {}, context);
        const message = `${fields.alert_type} is ${hasStates ? 'pending' : 'pending or firing'}`;
        const timestamp = iso(first);
        return { event: { ...notice('INFO', message, fields), timestamp }, part: { labels, annotations, timestamp } };
      }
      // One moment, such as an instant query shows, says nothing of the start.
      const alert = { labels, annotations, startsAt: times.length > 1 ? iso(first) : undefined };
      const heardAt = (time: Millis, state: object) => {
        const part = { ...alert, ...state, updatedAt: iso(time) };
        return mapAlerts(part, { ...context, receivedAt: iso(time) }).map((mapped) => ({ ...mapped, part }));
      };
      const firings = [first];
      for (let time = first + REPEAT_INTERVAL; time <= last; time += REPEAT_INTERVAL) firings.push(time);
      const hasEnded = last + step / 2 < (times.at(-1) ?? last);
      if (!hasEnded) context.warn(NO_END);
      if (!hasEnded && firings.at(-1) !== last) firings.push(last);
      return [
        ...firings.flatMap((time) => heardAt(time, { status: 'firing' })),
        ...(hasEnded ? heardAt(last + step, { status: 'resolved', endsAt: iso(last + step) }) : []),
      ];
    });
  });
}

/** A reply does not state its step, so it is taken to be the median time between a series' samples. */
function stepOf(all: readonly AlertSeries[]): Millis {
  const gaps = all
    .flatMap(({ samples }) => samples.map(([time], index) => time - (samples[index - 1]?.[0] ?? time)))
    .filter((gap) => gap > 0)
    .sort((a, b) => a - b);
  return gaps[(gaps.length - 1) >> 1] ?? MINUTE;
}

function evaluationsOf(series: readonly AlertSeries[], hasStates: boolean): Evaluation[] {
  const activations = series.filter(({ metric }) => metric.__name__ !== 'ALERTS');
  const activeAts = new Map(activations.flatMap(({ samples }) => samples.map(([time, at]) => [time, at * SECOND])));
  return series
    .filter((each) => !hasStates || !activations.includes(each))
    .flatMap(({ metric, samples }) => {
      // A query may have aggregated `alertstate` away.
      const isFiring = hasStates && metric.alertstate !== 'pending';
      return samples.map(([time]) => ({ time, isFiring, activeAt: activeAts.get(time) }));
    })
    .sort((a, b) => a.time - b.time || Number(b.isFiring) - Number(a.isFiring));
}

/** Joins stretches across a short gap, or across any that leaves the time of activation as it was. */
function bridged(stretches: readonly Stretch[], step: Millis): Stretch[] {
  const joined: Stretch[] = [];
  for (const next of stretches) {
    const last = joined.at(-1);
    const isAlike = last?.isFiring === next.isFiring && last.activeAt === next.activeAt;
    if (isAlike && (next.activeAt !== undefined || next.first - last.last <= STEPS_BRIDGED * step))
      last.last = next.last;
    else joined.push({ ...next });
  }
  return joined;
}
