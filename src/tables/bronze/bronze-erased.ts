import type { Dialect } from '../../engine/dialect.js';
import { NO_TIME, type Table } from '../table.js';
import { recordText } from './record-text.js';

/** Made by the first deletion from Bronze. It holds no text of a record, and never expires. */
export const bronzeErased: Table = {
  name: 'bronze_erased',
  layer: 'bronze',
  description: 'One row for each record that was erased or deleted from Bronze, so that it is not read again.',
  // `event_time` is null for a reject. Without `in_any_file`, the record is kept out of its own file only.
  columns: {
    record_hash: 'string',
    source_hash: 'string',
    event_time: 'timestamp',
    in_any_file: 'boolean',
    by_erase: 'boolean',
  },
  time: NO_TIME,
};

export function hashOf(sql: Dialect, text: string): string {
  return `substring(${sql.sha256(text)}, 1, 32)`;
}

/** A query for the rows that stand for `records`, a query for `_raw`, `_source_file` and `timestamp`. */
export function tombstonesOf(sql: Dialect, records: string, { inAnyFile = false, byErase = false } = {}): string {
  return `
    select
      ${hashOf(sql, recordText(sql))} as record_hash,
      ${hashOf(sql, '_source_file')} as source_hash,
      ${sql.name('timestamp')} as event_time,
      ${inAnyFile} as in_any_file,
      ${byErase} as by_erase
    from (${records}) as records`;
}
