import type { Table } from '../table.js';

export const pipelineQuality: Table = {
  name: 'pipeline_quality',
  layer: 'gold',
  description: 'One row for each run, table and expectation that was checked.',
  columns: {
    run_id: 'string',
    started_at: 'timestamp',
    table_name: 'string',
    expectation: 'string',
    action: 'string',
    passed: 'long',
    failed: 'long',
  },
  time: 'started_at',
};
