import { isObject, type JsonObject } from '../../values/json.js';
import type { Format, FormatContext, Mapped } from '../format.js';
import { fault } from '../format.js';
import { mapLogRecord } from './logs.js';
import { mapMetric } from './metrics.js';
import { attachResource, type Origin, originOf } from './resource.js';
import { mapSpan } from './spans.js';

/** Logs, metrics or spans: the keys of the three nested lists, and how to map one item. */
interface Signal {
  resources: string;
  scopes: string;
  items: string;
  map(item: JsonObject, origin: Origin, wrap: (item: unknown) => unknown): Mapped | Mapped[];
}

const SIGNALS: Signal[] = [
  { resources: 'resourceLogs', scopes: 'scopeLogs', items: 'logRecords', map: mapLogRecord },
  { resources: 'resourceMetrics', scopes: 'scopeMetrics', items: 'metrics', map: mapMetric },
  { resources: 'resourceSpans', scopes: 'scopeSpans', items: 'spans', map: mapSpan },
];

export const otlp: Format = {
  name: 'otlp',
  recognizes: (record) => SIGNALS.some(({ resources }) => resources in record),
  map(record, context) {
    if (!otlp.recognizes(record)) return [fault('an OTLP batch needs resourceLogs, resourceMetrics or resourceSpans')];
    const mapped: Mapped[] = [];
    for (const signal of SIGNALS) collect(record, signal, context, mapped);
    return mapped;
  },
};

function collect(batch: JsonObject, signal: Signal, context: FormatContext, mapped: Mapped[]): void {
  /** The objects listed under a key. Anything else there is rejected, inside the enclosing batch that `wrap` rebuilds. */
  const children = (parent: JsonObject, key: string, wrap: (list: unknown) => unknown): JsonObject[] => {
    const list = parent[key] ?? [];
    if (Array.isArray(list) && list.every(isObject)) return list;
    const wrong = Array.isArray(list) ? list.filter((item) => !isObject(item)) : list;
    mapped.push(fault(`${key} in an OTLP batch must be a list of objects`, wrap(wrong)));
    return Array.isArray(list) ? list.filter(isObject) : [];
  };

  const inBatch = (list: unknown) => ({ [signal.resources]: list });
  for (const group of children(batch, signal.resources, inBatch)) {
    const origin = originOf(group.resource, context);
    const first = mapped.length;
    const inGroup = (list: unknown) => inBatch([{ ...group, [signal.scopes]: list }]);
    if (!(signal.scopes in group) && Object.values(group).some(Array.isArray)) {
      mapped.push(
        fault(`an OTLP resource lists its records under ${signal.scopes}. Upgrade the sender`, inBatch([group])),
      );
    }
    for (const scope of children(group, signal.scopes, inGroup)) {
      const inScope = (list: unknown) => inGroup([{ ...scope, [signal.items]: list }]);
      const wrap = (item: unknown) => inScope([item]);
      for (const item of children(scope, signal.items, inScope)) {
        const result = signal.map(item, origin, wrap);
        if (Array.isArray(result)) for (const each of result) mapped.push(each);
        else {
          result.toRecord = () => wrap(item);
          mapped.push(result);
        }
      }
    }
    attachResource(origin, mapped.slice(first));
  }
}
