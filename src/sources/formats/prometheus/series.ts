import type { IdentityLabels } from '../../../config/config.js';
import type { JsonObject } from '../../values/json.js';
import { subjectOf } from '../../workloads/identity.js';
import { placeOf } from '../labels.js';

/** A series' labels, with its name as `__name__` if it has one. */
export type SeriesLabels = Record<string, string>;

/** As the HTTP API writes it: the value may be `NaN`, `+Inf` or `-Inf`. */
export type Sample = readonly [epochSeconds: number, value: string | number];

/** One item of a `query_range` result. */
export interface Series {
  metric: SeriesLabels;
  values: readonly Sample[];
}

export interface SeriesOptions {
  /** The metric's name. Default: `__name__`, which the result of a function or an operator lacks. */
  name?: string;
  /** Default: whether the name ends as a counter's does. */
  isCounter?: boolean;
  identityLabels?: IdentityLabels;
}

/** Whether a series is a counter or part of a classic histogram, by Prometheus's naming conventions. */
export function hasCounterName(name: string, labels: SeriesLabels): boolean {
  return /_(?:total|count|sum)$/.test(name) || (name.endsWith('_bucket') && 'le' in labels);
}

/** The fields that all of a series' metric events share: its name, labels and workload. */
export function seriesFields(metric: SeriesLabels, options: SeriesOptions = {}): JsonObject {
  const { __name__, ...labels } = metric;
  const name = options.name ?? __name__;
  if (options.isCounter ?? hasCounterName(name ?? '', labels)) labels.metric_kind = 'counter';
  const workload = subjectOf({ __name__: name, ...metric }, options.identityLabels);
  return { event_type: 'metric', ...placeOf(workload), metric_name: name, labels };
}

/** A native metric event for each sample with a finite value. NaN and infinities are no readings, and give none. */
export function seriesEvents({ metric, values }: Series, options: SeriesOptions = {}): JsonObject[] {
  const fields = seriesFields(metric, options);
  const events: JsonObject[] = [];
  for (const [seconds, text] of values) {
    const value = Number(text);
    if (Number.isFinite(value)) events.push({ ...fields, timestamp: sampleTime(seconds), metric_value: value });
  }
  return events;
}

/** In ISO 8601. Prometheus keeps milliseconds. */
export const sampleTime = (epochSeconds: number): string => new Date(Math.round(epochSeconds * 1000)).toISOString();
