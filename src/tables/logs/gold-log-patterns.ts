import { shortHash } from '../../engine/sql.js';
import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import { LOCATION_COLUMNS, WORKLOAD } from '../sql/workload.js';
import type { DerivedTable } from '../table.js';
import { MESSAGE_LENGTH, shapeOf, templateOfShape } from './template.js';

export const goldLogPatterns: DerivedTable = {
  name: 'gold_log_patterns',
  layer: 'gold',
  description: 'One row for each minute, workload, level and message template.',
  columns: {
    window_start: 'timestamp',
    application_id: 'string',
    log_level: 'string',
    pattern_id: 'string',
    template: 'string',
    log_count: 'long',
    first_seen: 'timestamp',
    last_seen: 'timestamp',
    example: 'string',
    ...LOCATION_COLUMNS,
  },
  time: 'window_start',
  key: ['window_start', 'application_id', 'log_level', 'pattern_id', ...Object.keys(LOCATION_COLUMNS)],
  settings: () => ({}),
  inputs: () => ({ log_events: { table: bronzeEvents, eventType: 'log', required: true, weight: 4 } }),
  grain: () => MINUTE,

  async build({ engine, sql }) {
    const minute = toMicros(MINUTE);
    await engine.materialize(
      'by_shape',
      `with logs as (
        select
          ${sql.micros(sql.name('timestamp'))} as at_micros, ${WORKLOAD}, log_level,
          coalesce(message, error_code, '') as text
        from log_events
      ),
      shaped as (
        select *, ${sql.quotient('at_micros', minute)} * ${minute} as window_micros, ${shapeOf(sql, 'text')} as shape
        from logs
      )
      select
        window_micros, ${WORKLOAD}, log_level, shape,
        count(*) as log_count, min(at_micros) as first_micros, max(at_micros) as last_micros, min(text) as example
      from shaped
      group by window_micros, ${WORKLOAD}, log_level, shape`,
    );
    return `
      with templates as (
        select shape, ${templateOfShape(sql, 'shape')} as template from (select distinct shape from by_shape) as seen
      ),
      patterns as (
        select *, ${shortHash(sql, ['template'])} as pattern_id from templates
      )
      select
        ${sql.timestamp('window_micros')} as window_start,
        ${WORKLOAD}, log_level, pattern_id, template,
        sum(log_count) as log_count,
        ${sql.timestamp('min(first_micros)')} as first_seen,
        ${sql.timestamp('max(last_micros)')} as last_seen,
        substring(min(example), 1, ${MESSAGE_LENGTH}) as example
      from by_shape
      join patterns using (shape)
      group by window_micros, ${WORKLOAD}, log_level, pattern_id, template`;
  },
};
