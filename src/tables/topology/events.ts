import { bronzeEvents, TELEMETRY_TYPES } from '../bronze/bronze-events.js';
import type { Input } from '../table.js';

/** All of Bronze, as an input for each type of event: its commits record what changed by type. */
export function everyEventType(before = 0): Record<string, Input> {
  return Object.fromEntries(
    TELEMETRY_TYPES.map((eventType) => [`${eventType}_events`, { table: bronzeEvents, eventType, before }]),
  );
}

export const ALL_EVENTS = `(${TELEMETRY_TYPES.map((type) => `select * from ${type}_events`).join(' union all ')}) as events`;
