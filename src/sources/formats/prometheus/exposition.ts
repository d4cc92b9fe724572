import { shorten } from '../../../support/text.js';
import { hasCounterName, type SeriesLabels } from './series.js';

/** A sample line of the text format or of OpenMetrics. */
export interface ExposedSample {
  metric: SeriesLabels & { __name__: string };
  value: string;
  epochSeconds?: number;
  /** As it was written. */
  exemplar?: string;
}

const QUOTED = String.raw`"((?:[^"\\]|\\.)*)"`;
const NUMBER = String.raw`[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?`;
const NAME = /^([a-zA-Z_:][\w:]*)?[ \t]*(\{[ \t]*)?/;
/** A label, or a quoted metric name, with the comma after it. Since Prometheus 3, any name may be quoted. */
const LABEL = new RegExp(
  String.raw`(?:([a-zA-Z_]\w*)|${QUOTED})[ \t]*(?:=[ \t]*${QUOTED}[ \t]*)?(?:,[ \t]*|(?=\}))`,
  'ys',
);
const READING = new RegExp(
  String.raw`^(${NUMBER}|[+-]?(?:nan|inf|infinity))(?:[ \t]+(${NUMBER}))?(?:[ \t]+#[ \t]*(\{.*))?$`,
  'is',
);
const TYPE = new RegExp(
  String.raw`^#[ \t]*TYPE[ \t]+(?:([a-zA-Z_:][\w:]*)|${QUOTED})[ \t]+` +
    '(counter|gauge|histogram|gaugehistogram|summary|info|stateset|untyped|unknown)$',
  'i',
);

/**
 * The text format counts milliseconds and OpenMetrics seconds, and only a file's last line tells which it is. So the
 * size decides: this number is in 1973 as milliseconds, and in 5138 as seconds.
 */
const LEAST_MILLISECONDS = 1e11;

const unescaped = (text: string) => text.replace(/\\([\\"n])/g, (_, mark: string) => (mark === 'n' ? '\n' : mark));

const NATIVE_HISTOGRAM = /^\{g?count:/;
const nativeHistogram = (name: string) =>
  `${name} is a native histogram, which is not read from text. Expose its classic buckets`;

/** Parses a trimmed line that is no comment. Returns a string, the reason, if it is no sample. */
export function parseSample(line: string): ExposedSample | string {
  const [opening = '', plainName, brace] = NAME.exec(line) ?? [];
  if (plainName && brace && NATIVE_HISTOGRAM.test(line.slice(opening.length - 1))) return nativeHistogram(plainName);
  const labels = new Map<string, string>(plainName ? [['__name__', plainName]] : []);
  let at = opening.length;
  while (brace && line[at] !== '}') {
    LABEL.lastIndex = at;
    const [found, plain, quoted = '', value] = LABEL.exec(line) ?? [];
    if (!found || (plain && value === undefined))
      return `broken labels at column ${at + 1}. Write them as {name="value"}, with \\" for a quote in a value`;
    const key = value === undefined ? '__name__' : (plain ?? unescaped(quoted));
    if (labels.has(key)) return `the label ${shorten(key, 60)} is given twice. Remove one`;
    labels.set(key, unescaped(value ?? quoted));
    at += found.length;
  }
  const name = labels.get('__name__');
  const rest = line.slice(brace ? at + 1 : at).trimStart();
  if (name && NATIVE_HISTOGRAM.test(rest)) return nativeHistogram(name);
  const [, value, time, exemplar] = READING.exec(rest) ?? [];
  if (!name || value === undefined || !(brace || /[ \t]$/.test(opening)))
    return 'not a Prometheus sample. Write name{label="value"}, a number, and at most a timestamp';
  const divisor = Number(time) >= LEAST_MILLISECONDS ? 1000 : 1;
  return {
    metric: { __name__: name, ...Object.fromEntries(labels) },
    value,
    epochSeconds: time === undefined ? undefined : Number(time) / divisor,
    exemplar,
  };
}

/** Whether a file's first lines are exposition text. Without a `# TYPE` line, `word 12` could be anything. */
export function isExposition(lines: readonly string[]): boolean {
  const trimmed = lines.map((line) => line.trim());
  const data = trimmed.filter((line) => !line.startsWith('#'));
  const samples = data.filter((line) => typeof parseSample(line) !== 'string');
  const isDeclared = trimmed.some((line) => TYPE.test(line) || /^# (?:EOF$|HELP [a-zA-Z_:][\w:]* )/.test(line));
  if (isDeclared) return 2 * samples.length >= data.length;
  return 2 * samples.length > data.length && samples.some((line) => /^[\w:]*[_{]/.test(line));
}

/** The types that `# TYPE` lines have given to metric families. */
export class MetricTypes {
  private readonly types = new Map<string, string>();

  /** Takes note of a line if it declares a type. */
  note(line: string): void {
    const [, plain, quoted = '', type] = TYPE.exec(line) ?? [];
    if (type) this.types.set(plain ?? unescaped(quoted), type.toLowerCase());
  }

  /** A histogram's buckets, sum and count are counters. A summary's quantiles and any `_created` time are not. */
  isCounter(metric: ExposedSample['metric']): boolean {
    const name = metric.__name__;
    const type = this.types.get(name);
    if (type !== undefined && type !== 'untyped' && type !== 'unknown') return type === 'counter';
    const isGaugeBucket = this.types.get(name.replace(/_bucket$/, '')) === 'gaugehistogram';
    return !isGaugeBucket && hasCounterName(name, metric);
  }
}
