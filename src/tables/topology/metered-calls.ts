import type { Dialect } from '../../engine/dialect.js';
import { firstLabel } from '../traces/span-fields.js';

/** A metric of a caller, whose labels `callee` and `callee_namespace` say what it calls. Meshes and service graphs give it. */
export const CALL_METRIC = 'dependency_request_rate';

/** A query for the calls that a relation of metrics shows: its `columns`, with `callee` and `callee_namespace`. */
export function meteredCalls(sql: Dialect, metrics: string, columns: string): string {
  return `
    select * from (
      select ${columns}, ${firstLabel(sql, ['callee'])} as callee, ${firstLabel(sql, ['callee_namespace'])} as callee_namespace
      from ${metrics}
      where metric_name = ${sql.text(CALL_METRIC)}
    ) as call_readings
    where callee is not null`;
}
