import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { heartbeatSettings, isHeartbeat } from '../alerts/heartbeats.js';
import { severityOfRank, severityRank } from '../alerts/severity.js';
import type { DerivedTable } from '../table.js';
import { SPAN_FAILED } from '../traces/span-fields.js';
import { ENTITY_TYPES, entityId, nameOf, placement } from './entities.js';
import { ALL_EVENTS, everyEventType } from './events.js';

const WINDOW = 5 * MINUTE;
/** An entity that was silent for longer has no previous status. */
const MEMORY = 30 * MINUTE;
/** Fewer failures than this say nothing about a share. */
const FEWEST_FAILURES = 3;

const IS_FIRING = "event_type = 'alert' and status = 'firing'";
const COUNTS = {
  alert_count: IS_FIRING,
  log_count: "event_type = 'log'",
  error_log_count: "event_type = 'log' and log_level in ('ERROR', 'FATAL')",
  span_count: "event_type = 'span'",
  error_span_count: `event_type = 'span' and ${SPAN_FAILED}`,
};

export const goldEntitySnapshots: DerivedTable = {
  name: 'gold_entity_snapshots',
  layer: 'gold',
  description: 'One row for each entity and five minutes in which it reported, with its health.',
  columns: {
    window_start: 'timestamp',
    entity_id: 'string',
    entity_type: 'string',
    entity_name: 'string',
    status: 'string',
    previous_status: 'string',
    status_changed: 'boolean',
    event_count: 'long',
    alert_count: 'long',
    max_severity: 'string',
    log_count: 'long',
    error_log_count: 'long',
    span_count: 'long',
    error_span_count: 'long',
    first_seen: 'timestamp',
    last_seen: 'timestamp',
  },
  time: 'window_start',
  key: ['window_start', 'entity_id'],
  settings: heartbeatSettings,
  inputs: () => everyEventType(MEMORY),
  grain: () => WINDOW,

  async build({ sql, config }) {
    const at = sql.micros(sql.name('timestamp'));
    const counts = Object.entries(COUNTS);
    const fails = (what: string, percent: number) =>
      `error_${what}_count >= ${FEWEST_FAILURES} and error_${what}_count * 100 >= ${what}_count * ${percent}`;
    const previous = (column: string) =>
      `lag(${column}) over (partition by entity_type, entity_name order by window_micros)`;
    return `
      with placed as (
        select *, ${placement(sql)}, ${sql.quotient(at, toMicros(WINDOW))} * ${toMicros(WINDOW)} as window_micros
        from ${ALL_EVENTS}
        where event_type <> 'alert' or not ${isHeartbeat(sql, config)}
      ),
      by_placement as (
        select
          window_micros, ${ENTITY_TYPES.join(', ')},
          count(*) as event_count,
          ${counts.map(([name, condition]) => `count(case when ${condition} then 1 end) as ${name}`).join(', ')},
          max(case when ${IS_FIRING} then ${severityRank('severity')} end) as max_rank,
          min(${at}) as first_micros,
          max(${at}) as last_micros
        from placed
        group by window_micros, ${ENTITY_TYPES.join(', ')}
      ),
      named as (
        select *, ${nameOf('entity_type')} as entity_name
        from by_placement
        cross join (values ${ENTITY_TYPES.map((type) => `('${type}')`).join(', ')}) as types(entity_type)
      ),
      by_entity as (
        select
          window_micros, entity_type, entity_name,
          ${['event_count', ...Object.keys(COUNTS)].map((name) => `cast(sum(${name}) as ${sql.type('long')}) as ${name}`).join(', ')},
          ${severityOfRank('max(max_rank)')} as max_severity,
          ${sql.timestamp('min(first_micros)')} as first_seen,
          ${sql.timestamp('max(last_micros)')} as last_seen
        from named
        where entity_name is not null
        group by window_micros, entity_type, entity_name
      ),
      judged as (
        select
          *,
          case
            when max_severity = 'CRITICAL' or (${fails('span', 25)}) then 'critical'
            when alert_count > 0 or (${fails('span', 5)}) or (${fails('log', 25)}) then 'degraded'
            else 'healthy'
          end as status
        from by_entity
      ),
      followed as (
        select
          *,
          case when ${previous('window_micros')} >= window_micros - ${toMicros(MEMORY)} then ${previous('status')} end as previous_status
        from judged
      )
      select
        *,
        ${sql.timestamp('window_micros')} as window_start,
        ${entityId('entity_type', 'entity_name')} as entity_id,
        coalesce(status <> previous_status, false) as status_changed
      from followed`;
  },
};
