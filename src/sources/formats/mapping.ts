import type { Mapping } from '../../config/mapping.js';
import { fieldNamed } from '../events/event.js';
import { isObject, type JsonObject } from '../values/json.js';
import { replacing, valueAtPath } from '../values/paths.js';
import type { Format, Mapped } from './format.js';
import { fault } from './format.js';

type Lookup = (path: string) => unknown;

/** The format that a mapping in the config describes. */
export function mappingFormat(mapping: Mapping): Format {
  const { name, files, when, unnest, fields = {} } = mapping;
  const conditions = Object.entries(when ?? {});
  const requiredPaths = [unnest ?? fields.timestamp ?? 'timestamp'].flat();
  return {
    name,
    recognizes: (record) =>
      files || when
        ? conditions.every(([path, value]) => word(valueAtPath(record, path)) === word(value))
        : requiredPaths.some((path) => valueAtPath(record, path) !== undefined),

    map(record, { receivedAt }) {
      if (unnest === undefined) return mapItem(mapping, record, record, receivedAt);
      const items = valueAtPath(record, unnest);
      if (!Array.isArray(items)) return [fault(`the mapping "${name}" expects an array at ${unnest}`)];
      return items.flatMap((item) =>
        mapItem(mapping, item, record, receivedAt).map((mapped) => ({
          ...mapped,
          part: item,
          toRecord: () => replacing(record, items, [mapped.toRecord?.() ?? item]),
        })),
      );
    },
  };
}

function mapItem(mapping: Mapping, item: unknown, record: JsonObject, receivedAt: string | undefined): Mapped[] {
  // `$.` starts from the whole record. Any other path is tried in the item first.
  const find: Lookup = (path) =>
    (path.startsWith('$') ? undefined : valueAtPath(item, path)) ?? valueAtPath(record, path);
  const event = mapFields(mapping, [record, item], find);
  event.timestamp ??= receivedAt;
  const { metrics } = mapping;
  if (metrics === undefined) return [{ event }];

  const group = typeof metrics === 'string' ? find(metrics) : item;
  if (!isObject(group)) return [fault(`the mapping "${mapping.name}" expects an object of metrics at ${metrics}`)];
  const names = typeof metrics === 'string' ? Object.keys(group) : metrics;
  const readings = names.map((name) => [name, typeof metrics === 'string' ? group[name] : find(name)] as const);
  const present = readings.filter(([, value]) => value !== undefined && value !== null);
  if (present.length === 0) return [fault(`the mapping "${mapping.name}" found no value for any metric`)];
  return present.map(([metric_name, metric_value]) => {
    const siblings = new Set(names.filter((name) => name !== metric_name));
    const isOwn = ([key]: [string, unknown]) => !siblings.has(key);
    const value = translate(metric_value, mapping.values?.metric_value);
    return {
      event: { ...event, event_type: 'metric', metric_name, metric_value: value },
      toRecord: () => replacing(item, group, Object.fromEntries(Object.entries(group).filter(isOwn))),
    };
  });
}

/** Applies a mapping's fields, constants and values. Native keys pass through; a constant fills in for an empty path. */
export function mapFields(
  { fields = {}, constants = {}, values = {} }: Mapping,
  sources: unknown[],
  find: Lookup,
): JsonObject {
  const flat: JsonObject = {};
  for (const source of sources.filter(isObject)) {
    for (const [key, value] of Object.entries(source)) {
      const field = fieldNamed(key);
      if (field && (field === 'labels' || typeof value !== 'object')) flat[field] = value;
    }
  }
  Object.assign(flat, constants);
  for (const [field, paths] of Object.entries(fields)) {
    const found = [paths].flat().map(find);
    flat[field] = found.find((value) => value !== undefined) ?? constants[field];
  }
  for (const field of Object.keys(values)) flat[field] = translate(flat[field], values[field]);
  return withLabels(flat);
}

function translate(value: unknown, translations: Record<string, string> = {}): unknown {
  return Object.entries(translations).find(([given]) => word(given) === word(value))?.[1] ?? value;
}

/** Gathers keys such as `labels.team` into `labels`. */
export function withLabels(flat: JsonObject): JsonObject {
  const labels = Object.entries(flat).flatMap(([key, value]) =>
    key.startsWith('labels.') ? [[key.slice('labels.'.length), value]] : [],
  );
  return labels.length === 0
    ? flat
    : { ...flat, labels: { ...(isObject(flat.labels) ? flat.labels : {}), ...Object.fromEntries(labels) } };
}

const word = (value: unknown) => String(value).trim().toLowerCase();
