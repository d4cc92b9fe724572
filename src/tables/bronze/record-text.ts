import type { Dialect } from '../../engine/dialect.js';

/** In the `_raw` of an OTLP record, the attributes of its resource follow this, as the object's last member. */
export const RESOURCE_MEMBER = ',"alertpipe_resource":';

/**
 * SQL for the text by which a stored or erased record is recognised when it is read again. That is `_raw` without
 * the resource, which the rows and tombstones of release 250721d lack.
 */
export function recordText(sql: Dialect): string {
  const member = sql.text(RESOURCE_MEMBER);
  return `case when contains(_raw, ${member}) then split_part(_raw, ${member}, 1) || '}' else _raw end`;
}
