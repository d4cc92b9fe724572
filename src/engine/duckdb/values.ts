import type * as duckdb from '@duckdb/node-api';
import { isoShort } from '../../support/time.js';

type Api = typeof duckdb;

/** Turns DuckDB's values into JSON's: numbers are numbers, and times are ISO 8601 UTC. */
export function plainValues(api: Api): (value: duckdb.DuckDBValue) => unknown {
  const plain = (value: duckdb.DuckDBValue): unknown => {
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
    if (value instanceof api.DuckDBListValue || value instanceof api.DuckDBArrayValue) return value.items.map(plain);
    if (value instanceof api.DuckDBStructValue) {
      return Object.fromEntries(Object.entries(value.entries).map(([key, item]) => [key, plain(item)]));
    }
    if (value instanceof api.DuckDBMapValue) {
      return Object.fromEntries(value.entries.map((entry) => [String(plain(entry.key)), plain(entry.value)]));
    }
    return String(value);
  };
  return plain;
}
