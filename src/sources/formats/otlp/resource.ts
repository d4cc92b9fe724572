import { firstText, objectOf, textOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { attributesOf } from './attributes.js';

const SERVICE = ['service.name', 'k8s.deployment.name', 'k8s.statefulset.name', 'k8s.daemonset.name', 'faas.name'];
const HOST = ['host.name', 'k8s.pod.name', 'k8s.node.name', 'host.id'];
const ENVIRONMENT = ['deployment.environment.name', 'deployment.environment'];

/** Where the records of one resource come from. */
export interface Origin {
  service?: string;
  host?: string;
  environment?: string;
  pod?: string;
  node?: string;
  labels?: { zone: string };
  receivedAt?: string;
}

export function originOf(resource: unknown, receivedAt: string | undefined): Origin {
  const attributes = attributesOf(objectOf(resource).attributes);
  const [host, zone] = [firstText(attributes, HOST), textOf(attributes['cloud.availability_zone'])];
  return {
    service: firstText(attributes, SERVICE) ?? host,
    host,
    environment: firstText(attributes, ENVIRONMENT),
    pod: textOf(attributes['k8s.pod.name']),
    node: textOf(attributes['k8s.node.name']),
    labels: zone === undefined ? undefined : { zone },
    receivedAt,
  };
}

/** The fields that all signals share. Callers assign the rest, which is several times faster than spreading this. */
export function eventFrom(origin: Origin, type: string, time: string | undefined): JsonObject {
  return {
    event_type: type,
    timestamp: time ?? origin.receivedAt,
    application_id: origin.service,
    host_id: origin.host,
    environment: origin.environment,
    pod_id: origin.pod,
    node_id: origin.node,
    labels: origin.labels,
  };
}
