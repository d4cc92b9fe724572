import { numberOf, objectOf, textOf } from '../../values/coerce.js';
import { isObject, type JsonObject } from '../../values/json.js';
import { type FormatContext, fault, type Mapped, notice, oneOfSeveral } from '../format.js';
import { type AlertSeries, isAlertSeries, mapAlertSeries } from './alert-series.js';
import { hasCounterName, type SeriesLabels, sampleTime, seriesFields } from './series.js';

const NOT_FINITE = /^[+-]?(?:nan|inf|infinity)$/i;
const NO_SERIES = 'a series needs an object of labels as "metric", and a list as "values" or "value"';
const NO_SAMPLE = 'a sample must be a pair of a time in epoch seconds and a value';
/** The start of the year 2200. */
const MAX_SECONDS = 7_258_118_400;
/** A counter falls only at a restart. A series that falls in a greater share of its changes is a gauge. */
const MAX_SHARE_OF_FALLS = 0.25;
const FEWEST_FALLS_OF_A_GAUGE = 3;

/** One series of a matrix or a vector. */
export const isResultItem = (record: JsonObject): boolean =>
  isObject(record.metric) &&
  (Array.isArray(record.values) ||
    Array.isArray(record.value) ||
    Array.isArray(record.histograms) ||
    Array.isArray(record.histogram));

/** The series of a query's result. Each event's `_raw` is one sample with its labels, as an instant query gives it. */
export function mapResult(result: unknown[], context: FormatContext): Mapped[] {
  const items = result.map(objectOf);
  const gauges = namesOfGauges(items);
  const alerts: AlertSeries[] = [];
  const mapped = items.flatMap((item, index) => {
    if (!isResultItem(item)) return fault(NO_SERIES, result[index]);
    const metric = labelsIn(item);
    if (isAlertSeries(metric.__name__)) {
      const samples = samplesIn(item.values, item.value);
      alerts.push({ metric, samples: samples.flatMap(alertSample) });
      const broken = samples.filter((sample) => timeIn(sample) === undefined);
      return broken.map((value) => fault(NO_SAMPLE, { metric, value }));
    }
    const name = metric.__name__ ?? context.metricName?.();
    const isCounter = item.type
      ? item.type === 'counter'
      : hasCounterName(name ?? '', metric) && !gauges.has(metric.__name__);
    return [...mapFloats(item, name, isCounter, context), ...mapHistograms(item, name, context)];
  });
  return alerts.length === 0 ? mapped : mapped.concat(mapAlertSeries(alerts, context));
}

/** VictoriaMetrics returns NaN where an alert has gone, which is no sample of it. */
function alertSample(sample: unknown): AlertSeries['samples'] {
  const time = timeIn(sample);
  const value = time === undefined ? 0 : Number((sample as unknown[])[1]);
  return time !== undefined && value > 0 ? [[Date.parse(time), value]] : [];
}

function labelsIn(item: JsonObject): SeriesLabels {
  return Object.fromEntries(
    Object.entries(objectOf(item.metric)).flatMap(([key, value]) => (textOf(value) ? [[key, String(value)]] : [])),
  );
}

/** A matrix has a list of samples, and a vector has one. */
const samplesIn = (list: unknown, one: unknown): unknown[] => (Array.isArray(list) ? list : one ? [one] : []);

/** The metrics that are gauges whatever their names say, such as `jvm_threads_count` or a rate saved as `requests_total`. */
function namesOfGauges(items: JsonObject[]): Set<string | undefined> {
  const changes = new Map<string | undefined, { rises: number; falls: number }>();
  for (const item of items) {
    const name = textOf(objectOf(item.metric).__name__);
    const counts = changes.get(name) ?? { rises: 0, falls: 0 };
    changes.set(name, counts);
    let previous = Number.NaN;
    for (const sample of samplesIn(item.values, undefined)) {
      const value = Array.isArray(sample) ? Number(sample[1]) : Number.NaN;
      if (value > previous) counts.rises++;
      if (value < previous) counts.falls++;
      previous = value;
    }
  }
  const gauges = [...changes].filter(
    ([, { rises, falls }]) => falls >= FEWEST_FALLS_OF_A_GAUGE && falls > MAX_SHARE_OF_FALLS * (rises + falls),
  );
  return new Set(gauges.map(([name]) => name));
}

function timeIn(sample: unknown): string | undefined {
  const seconds = Array.isArray(sample) && sample.length === 2 ? numberOf(sample[0]) : undefined;
  return seconds !== undefined && seconds >= 0 && seconds < MAX_SECONDS ? sampleTime(seconds) : undefined;
}

function mapFloats(item: JsonObject, name: string | undefined, isCounter: boolean, context: FormatContext): Mapped[] {
  const fields = seriesFields(labelsIn(item), { name, isCounter, identityLabels: context.identityLabels });
  return samplesIn(item.values, item.value).map((sample) => {
    const part = sample === item.value ? item : { metric: item.metric, value: sample };
    const timestamp = timeIn(sample);
    if (timestamp === undefined) return fault(NO_SAMPLE, part);
    return { event: reading(fields, timestamp, (sample as unknown[])[1]), part };
  });
}

/** A native histogram gives its count and sum. They only grow, unless a function such as `rate` has dropped its name. */
function mapHistograms(item: JsonObject, name: string | undefined, context: FormatContext): Mapped[] {
  const samples = samplesIn(item.histograms, item.histogram);
  if (samples.length === 0) return [];
  context.warn(
    `${name} is a native histogram: its count and sum are read, and its buckets stay in _raw. ` +
      'For percentiles, save a histogram_quantile query',
  );
  const metric = labelsIn(item);
  const options = { isCounter: '__name__' in metric, identityLabels: context.identityLabels };
  const totals = ['count', 'sum'].map((key) => ({
    key,
    fields: seriesFields(metric, { ...options, name: `${name}_${key}` }),
  }));
  return samples.flatMap((sample) => {
    const part = { metric: item.metric, histogram: sample };
    const timestamp = timeIn(sample);
    if (timestamp === undefined) return fault(NO_SAMPLE, part);
    const histogram = objectOf((sample as unknown[])[1]);
    return totals.map(({ key, fields }) => oneOfSeveral(reading(fields, timestamp, histogram[key]), part));
  });
}

/** NaN and the infinities are normal results, such as that of 0/0, so they are stored as logs and not rejected. */
function reading(fields: JsonObject, timestamp: string, value: unknown): JsonObject {
  const text = textOf(value) ?? '';
  if (!NOT_FINITE.test(text)) return { ...fields, timestamp, metric_value: numberOf(value) ?? value };
  return { ...notice('INFO', `${fields.metric_name} has no reading: ${text}`, fields), timestamp };
}
