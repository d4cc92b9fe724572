import type { Dialect } from '../../engine/dialect.js';
import { timeLiteral } from '../../engine/sql.js';
import type { Table } from '../table.js';

export const bronzeRejects: Table = {
  name: 'bronze_rejects',
  layer: 'bronze',
  description: 'One row for each record that could not be accepted, with the reason.',
  columns: { _raw: 'string', _source_file: 'string', line: 'long', reason: 'string', _ingested_at: 'timestamp' },
  time: '_ingested_at',
};

export function rejectsQuery(sql: Dialect, spool: string, now: number): string {
  return `
    with parsed as (
      select source, ${sql.parseJson('line', { _raw: 'string', line: 'long', reason: 'string' })} as reject
      from (${spool})
    )
    select
      reject._raw as _raw,
      source as _source_file,
      reject.line as line,
      reject.reason as reason,
      ${timeLiteral(sql, now)} as _ingested_at
    from parsed`;
}
