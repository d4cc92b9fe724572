import { MINUTE } from '../../src/support/duration.js';

export const START = Date.UTC(2026, 2, 2);
export const STAGES = ['ingest', 'dedup', 'correlate'];

export const minuteOf = (iso) => (Date.parse(iso) - START) / MINUTE;

export const reading = (name, minute, value, fields = {}) => ({
  event_type: 'metric',
  timestamp: new Date(START + minute * MINUTE).toISOString(),
  application_id: 'api',
  metric_name: name,
  metric_value: value,
  ...fields,
});

/** A reading every `step` minutes until `minutes` are over, but for those that `valueAt` leaves undefined. */
export function series(name, minutes, valueAt, step = 1) {
  const all = Array.from({ length: minutes / step }, (_, index) => reading(name, index * step, valueAt(index * step)));
  return all.filter(({ metric_value }) => metric_value !== undefined);
}
