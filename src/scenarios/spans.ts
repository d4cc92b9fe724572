import { createHash } from 'node:crypto';
import type { Millis } from '../support/time.js';
import { Curve } from './curve.js';
import type { Fields } from './schema.js';

/** A span stream gives one trace at each of its times: the span, and below it those of its `calls`. */

/** A span and its descendants, each with its key path from that span. */
export function spansIn(span: Fields, path: string[] = []): [path: string[], span: Fields][] {
  const calls = (span.calls ?? []) as Fields[];
  return [[path, span], ...calls.flatMap((call, index) => spansIn(call, [...path, 'calls', String(index)]))];
}

/** One of the times at which a stream produces events. */
export interface Occurrence {
  time: Millis;
  /** Since the scenario's start. */
  offset: Millis;
  /** Counts the stream's occurrences, from 1. */
  number: number;
  noise(): number;
}

/** The fields of each span of one trace. A span works for `self_ms`, and then makes its calls one after another. */
export function traceOf(root: Fields, { time, offset, noise }: Occurrence): { time: Millis; fields: Fields }[] {
  const trace_id = hex(`${time} ${JSON.stringify(root)}`, 32);
  const spans: { time: Millis; fields: Fields }[] = [];

  function add({ calls = [], self_ms = 1, ...own }: Fields, elapsed: number, parent?: Fields): number {
    const fields: Fields = {
      ...own,
      environment: own.environment ?? parent?.environment,
      trace_id,
      span_id: hex(`${trace_id} ${spans.length}`, 16),
      parent_span_id: parent?.span_id,
    };
    spans.push({ time: time + Math.floor(elapsed), fields });
    const worked = elapsed + new Curve(self_ms as number | Record<string, number>).at(offset, noise());
    const end = (calls as Fields[]).reduce((from, call) => add(call, from, fields), worked);
    fields.latency_ms = Math.round((end - elapsed) * 1000) / 1000;
    return end;
  }
  add(root, 0);
  return spans;
}

function hex(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}
