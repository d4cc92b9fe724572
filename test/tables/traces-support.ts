import { at } from '../support/lake.js';

/** `span('10:03', 'api', 't1/b<a')` is span b of trace t1, whose parent is a. */
export function span(clock, application_id, ids, fields = {}) {
  const [trace_id, span_id, parent_span_id] = ids.split(/[/<]/);
  return { event_type: 'span', timestamp: at(clock), application_id, trace_id, span_id, parent_span_id, ...fields };
}

export const STAGES = ['ingest', 'dedup', 'correlate'];

/** Rows as arrays of their values. */
export const valuesOf = async (lake, sql) => (await lake.rows(sql)).map(Object.values);
