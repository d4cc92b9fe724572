import { shortHash } from '../engine/sql.js';
import { MINUTE } from '../support/duration.js';
import { bronzeEvents } from './bronze-events.js';
import { shapeOf, templateOfShape } from './logs/template.js';
import type { DerivedTable } from './table.js';

export const goldLogPatterns: DerivedTable = {
  name: 'gold_log_patterns',
  layer: 'gold',
  description: 'One row for each minute, application, level and message template.',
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
  },
  time: 'window_start',
  key: ['window_start', 'application_id', 'log_level', 'pattern_id'],
  settings: () => ({ revision: 1 }),
  inputs: () => ({ log_events: { table: bronzeEvents, eventType: 'log', required: true, weight: 4 } }),
  grain: () => MINUTE,

  async build({ engine, sql }) {
    const text = "coalesce(message, error_code, '')";
    const at = sql.micros(sql.name('timestamp'));
    await engine.keep(
      'messages',
      `select text, ${shapeOf(sql, 'text')} as shape from (select distinct ${text} as text from log_events) as seen`,
    );
    await engine.keep(
      'shapes',
      `select shape, ${templateOfShape(sql, 'shape')} as template from (select distinct shape from messages) as seen`,
    );
    return `
      with logs as (
        select ${at} as at_micros, application_id, log_level, ${text} as text from log_events
      )
      select
        ${sql.timestamp(`${sql.quotient('at_micros', MINUTE * 1000)} * ${MINUTE * 1000}`)} as window_start,
        application_id, log_level, template,
        ${shortHash(sql, ['template'])} as pattern_id,
        count(*) as log_count,
        ${sql.timestamp('min(at_micros)')} as first_seen,
        ${sql.timestamp('max(at_micros)')} as last_seen,
        substring(min(text), 1, 1000) as example
      from logs
      join messages using (text)
      join shapes using (shape)
      group by 1, application_id, log_level, template`;
  },
};
