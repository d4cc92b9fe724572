import type { Table } from '../table.js';

export const platinumFeedback: Table = {
  name: 'platinum_feedback',
  layer: 'platinum',
  description: 'One row for each verdict that a person gave on an analysis.',
  // Each row copies the analysis that it judges, because a rebuild of Gold and Platinum can change their ids.
  columns: {
    given_at: 'timestamp',
    scope: 'string',
    group_id: 'string',
    incident_id: 'string',
    verdict: 'string',
    cause: 'string',
    analyzer: 'string',
    model: 'string',
    root_cause: 'string',
    start_time: 'timestamp',
    environment: 'string',
    application_id: 'string',
    alert_type: 'string',
  },
  time: 'given_at',
};
