import type { Table } from '../table.js';

export const platinumNotifications: Table = {
  name: 'platinum_notifications',
  layer: 'platinum',
  description: 'One row for each message about a group, stored before it is posted.',
  // `due_at` is null once a message is sent or given up, so a file's statistics say whether any is left to send.
  columns: {
    notification_id: 'string',
    thread_id: 'string',
    sequence: 'long',
    event: 'string',
    group_id: 'string',
    group_start: 'timestamp',
    environment: 'string',
    application_id: 'string',
    facts: 'string',
    is_held: 'boolean',
    queued_at: 'timestamp',
    due_at: 'timestamp',
    sent_at: 'timestamp',
    attempts: 'long',
    last_error: 'string',
    destination: 'string',
    reason: 'string',
    told: 'string',
    is_refused: 'boolean',
  },
  time: 'group_start',
  indexed: ['due_at'],
};
