import { fieldNamed } from '../event.js';
import type { Format } from './format.js';
import { squash } from './paths.js';

export function isTimeColumn(name: string): boolean {
  return /^@?(timestamp|time|datetime|date|ts|eventtime|epoch)(\(?utc\)?)?$/.test(squash(name));
}

export interface SeriesSource {
  isTable(): boolean;
  /** For a series whose column is just called `value`. */
  metricName(): string;
}

/** Rows of a time and one value. */
export function seriesFormat(metric: string | undefined, source: SeriesSource): Format {
  return {
    name: 'series',
    recognizes(record) {
      const [times, others] = [
        Object.keys(record).filter(isTimeColumn),
        Object.keys(record).filter((key) => !isTimeColumn(key)),
      ];
      const [column] = others;
      if (times.length !== 1 || others.length > 1) return false;
      if (column === undefined) return source.isTable();
      // Any JSON record might happen to have two keys.
      const isExpected = source.isTable() || metric !== undefined;
      return (
        squash(column) === 'value' ||
        (isExpected && !fieldNamed(column) && /^\s*[+-]?[\d.,]/.test(String(record[column])))
      );
    },
    map(record) {
      const time = Object.keys(record).find(isTimeColumn) ?? Object.keys(record)[0] ?? '';
      const column = Object.keys(record).find((key) => key !== time) ?? 'value';
      const metric_name = metric ?? (squash(column) === 'value' ? source.metricName() : column);
      return [{ event: { event_type: 'metric', timestamp: record[time], metric_name, metric_value: record[column] } }];
    },
  };
}
