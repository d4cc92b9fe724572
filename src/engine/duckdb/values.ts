import { createRequire } from 'node:module';
import type * as duckdb from '@duckdb/node-api';
import { isoShort } from '../../support/time.js';

// `import` would first scan this CommonJS package's many files for their exports, which doubles its load time.
export const api: typeof duckdb = createRequire(import.meta.url)('@duckdb/node-api');

/** Converts a DuckDB value to JSON's types: numbers are numbers, and times are ISO 8601 UTC. */
export function toPlain(value: duckdb.DuckDBValue): unknown {
  // A whole number that a double would round stays a bigint, for the caller to print exactly.
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof api.DuckDBTimestampTZValue || value instanceof api.DuckDBTimestampValue) {
    return value.isFinite ? isoShort(value.micros) : String(value);
  }
  if (value instanceof api.DuckDBTimestampNanosecondsValue) return isoShort(value.nanos / 1000n);
  if (value instanceof api.DuckDBTimestampMillisecondsValue) return isoShort(value.millis * 1000n);
  if (value instanceof api.DuckDBTimestampSecondsValue) return isoShort(value.seconds * 1_000_000n);
  if (value instanceof api.DuckDBDecimalValue) return Number(value.toString());
  if (value instanceof api.DuckDBListValue || value instanceof api.DuckDBArrayValue) return value.items.map(toPlain);
  if (value instanceof api.DuckDBStructValue) {
    return Object.fromEntries(Object.entries(value.entries).map(([key, item]) => [key, toPlain(item)]));
  }
  if (value instanceof api.DuckDBMapValue) {
    return Object.fromEntries(value.entries.map((entry) => [String(toPlain(entry.key)), toPlain(entry.value)]));
  }
  return String(value);
}
