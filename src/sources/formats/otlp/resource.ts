import { objectOf, textOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { type Identity, senderOf } from '../../workloads/identity.js';
import type { FormatContext, Mapped } from '../format.js';
import { attributesOf } from './attributes.js';

/** The most of a resource that is repeated in each of its records, in characters. */
const MAX_REPEATED = 2048;

/** Where the records of one resource come from. */
export interface Origin extends Identity {
  attributes: JsonObject;
  version?: string;
  labels?: { zone: string };
  receivedAt?: string;
}

export function originOf(resource: unknown, { receivedAt, identityLabels }: FormatContext): Origin {
  const attributes = attributesOf(objectOf(resource).attributes);
  const zone = textOf(attributes['cloud.availability_zone']);
  return {
    ...senderOf(attributes, identityLabels),
    attributes,
    version: textOf(attributes['service.version']),
    labels: zone === undefined ? undefined : { zone },
    receivedAt,
  };
}

/** Gives each event its resource for `_raw`. Of a large one, such as with a Java class path, only the first gets all. */
export function attachResource({ attributes }: Origin, mapped: readonly Mapped[]): void {
  const whole = JSON.stringify(attributes);
  if (whole === '{}') return;
  const repeated = whole.length > MAX_REPEATED ? JSON.stringify(shortestOf(attributes)) : whole;
  let resource = whole;
  for (const each of mapped) {
    if (each.fault) continue;
    each.resource = resource;
    resource = repeated;
  }
}

function shortestOf(attributes: JsonObject): JsonObject {
  const sized = Object.entries(attributes).map((entry) => ({ entry, size: JSON.stringify(entry).length }));
  const kept: JsonObject = {};
  let total = 0;
  for (const { entry, size } of sized.sort((a, b) => a.size - b.size)) {
    total += size;
    if (total <= MAX_REPEATED) kept[entry[0]] = entry[1];
  }
  return kept;
}

/** The fields that all signals share. Callers assign the rest, which is several times faster than spreading this. */
export function eventFrom(origin: Origin, type: string, time: string | undefined): JsonObject {
  return {
    event_type: type,
    timestamp: time ?? origin.receivedAt,
    application_id: origin.name,
    host_id: origin.host,
    environment: origin.environment,
    cluster: origin.cluster,
    namespace: origin.namespace,
    pod_id: origin.pod,
    node_id: origin.node,
    version: origin.version,
    labels: origin.labels,
  };
}
