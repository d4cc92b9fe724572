import type { Dialect } from '../../engine/dialect.js';
import { firstLabel } from '../traces/span-fields.js';

/** From smallest to largest: an entity may run on any type that follows its own. */
export const ENTITY_TYPES = ['service', 'pod', 'host', 'node', 'zone'] as const;

/** What an event says of where it happened, as a column for each type of entity. */
export function placement(sql: Dialect): string {
  return `application_id as service, pod_id as pod, host_id as host, node_id as node, ${firstLabel(sql, ['zone'])} as zone`;
}

/** SQL for the name in that column of `placement` which `type` picks. */
export function nameOf(type: string): string {
  return `case ${type} ${ENTITY_TYPES.map((each) => `when '${each}' then ${each}`).join(' ')} end`;
}

export function entityId(type: string, name: string): string {
  return `${type} || ':' || ${name}`;
}
