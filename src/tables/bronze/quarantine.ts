import type { Table } from '../table.js';

export const quarantine: Table = {
  name: 'quarantine',
  layer: 'bronze',
  description: 'One row for each row that an expectation dropped, and each rule that it broke.',
  // `_batch` is null unless the row was dropped at ingest.
  columns: { table_name: 'string', rule: 'string', row_time: 'timestamp', row_json: 'string', _batch: 'long' },
  time: 'row_time',
  partitionBy: ['table_name'],
  indexed: ['_batch'],
};
