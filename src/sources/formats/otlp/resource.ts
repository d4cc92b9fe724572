import { objectOf, textOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { type Identity, senderOf } from '../../workloads/identity.js';
import type { FormatContext } from '../format.js';
import { attributesOf } from './attributes.js';

/** Where the records of one resource come from. */
export interface Origin extends Identity {
  version?: string;
  labels?: { zone: string };
  receivedAt?: string;
}

export function originOf(resource: unknown, { receivedAt, identityLabels }: FormatContext): Origin {
  const attributes = attributesOf(objectOf(resource).attributes);
  const zone = textOf(attributes['cloud.availability_zone']);
  return {
    ...senderOf(attributes, identityLabels),
    version: textOf(attributes['service.version']),
    labels: zone === undefined ? undefined : { zone },
    receivedAt,
  };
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
