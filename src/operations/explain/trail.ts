import type { Config } from '../../config/config.js';
import type { Engine } from '../../engine/engine.js';
import type { Lake } from '../../lake/lake.js';
import { ofEventType } from '../../lake/stored-table.js';
import type { IncidentLine } from '../../queries/incidents.js';
import { type Range, widen } from '../../support/ranges.js';
import { toMicros } from '../../support/time.js';
import { DELIVERY_LOOKBACK, deliveriesQuery, statusStep } from '../../tables/alerts/deliveries.js';
import { fingerprintOf } from '../../tables/alerts/fingerprint.js';
import { silverAlerts } from '../../tables/alerts/silver-alerts.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { bronzeRejects } from '../../tables/bronze/bronze-rejects.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import type { Table } from '../../tables/table.js';

/** One event and the rows that it led to. A column is null where its table has no such row. */
export interface Trail extends Pick<IncidentLine, 'status' | 'severity' | 'alert_type' | 'application_id' | 'host_id'> {
  timestamp: string;
  /** Null if the event is not in Bronze. */
  file: string | null;
  format: string | null;
  fingerprint: string;
  has_own_fingerprint: boolean | null;
  /** Numbers exact duplicates of an event, from 1. */
  copy: number;
  episode_id: string | null;
  /** A firing of an episode that is over, or a resolve or acknowledgement of an older one. */
  is_ignored: boolean | null;
  is_repeat: boolean | null;
  window_start: string | null;
  window_end: string | null;
  kept_alert_id: string | null;
  kept_severity: string | null;
  first_seen_timestamp: string | null;
  suppressed_count: number | null;
  incident_id: string | null;
  muted_by: string | null;
  reason: string | null;
  group_id: string | null;
  group_start: string | null;
  group_status: string | null;
  resolved_at: string | null;
  incident_count: number | null;
}

export interface Reject {
  file: string;
  line: number | null;
  reason: string;
}

const ALERT_COLUMNS = 'severity, alert_type, application_id, host_id';

/** Follows the newest `limit` events with this id. `config` must be what the lake was built with. */
export async function findTrails(lake: Lake, engine: Engine, config: Config, id: string, limit: number) {
  const sql = engine.dialect;
  const [time, hasId] = [sql.name('timestamp'), `alert_id = ${sql.text(id)}`];
  const bronze = lake.table(bronzeEvents);
  const alertFiles = ofEventType((await bronze.snapshot())?.files ?? [], 'alert');
  const alerts = bronze.scan(engine, alertFiles);
  const scan = (table: Table, times?: Range[]) => lake.table(table).scanLatest(engine, times);
  // Gold may be retained for longer than Silver, so it fills in the windows that have expired from Silver.
  const windows = async (times?: Range[]) => `
    select fingerprint, window_start, window_end, alert_id, ${ALERT_COLUMNS}, first_seen_timestamp, last_seen_timestamp, suppressed_count
    from (${await scan(silverAlerts, times)})
    union all
    select fingerprint, window_start, null as window_end, alert_id, ${ALERT_COLUMNS},
      alert_timestamp as first_seen_timestamp, last_seen_timestamp, suppressed_count
    from (${await scan(goldIncidents, times)}) as gold
    anti join (${await scan(silverAlerts, times)}) as silver using (fingerprint, window_start)`;

  const total = await engine.materialize(
    'events',
    `with stored as (
      select
        ${time}, status, ${ALERT_COLUMNS}, _source_file as file, _format as format,
        ${fingerprintOf(sql, config.dedup.fingerprint_fields)} as fingerprint, fingerprint is not null as has_own_fingerprint
      from (${alerts}) where ${hasId}
    )
    select * from stored
    union all
    -- Firings that are not in Bronze: they have expired, or were raised for an anomaly.
    select
      first_seen_timestamp as ${time}, 'firing' as status, ${ALERT_COLUMNS}, null as file, null as format,
      fingerprint, null as has_own_fingerprint
    from (select * from (${await windows()}) where ${hasId}) as kept
    anti join stored on stored.${time} = first_seen_timestamp`,
  );
  await engine.materialize(
    'shown',
    `with numbered as (
      select *, row_number() over (partition by fingerprint, ${time}, status order by severity nulls last, file) as copy
      from events
    )
    select *, row_number() over (order by ${time} desc, status desc, fingerprint, copy desc) as place
    from numbered
    qualify place <= ${limit}`,
  );
  const instants = await engine.rows<{ timestamp: string }>(`select ${time} from shown`);
  const reach = Math.max(config.groups.follow, config.groups.max_length) + config.dedup.window;
  const moments = instants.map(({ timestamp }): Range => [Date.parse(timestamp), Date.parse(timestamp) + 1]);
  const times = widen(moments, reach, config.dedup.window);

  const history = bronze.scanDuring(engine, alertFiles, widen(moments, DELIVERY_LOOKBACK, 0));
  await engine.materialize(
    'judged',
    `with history as (${history}),
    deliveries as (${deliveriesQuery(sql, config.dedup.fingerprint_fields, 'history', ['alert_id'])}),
    compared as (
      select *, status = lag(effect) over (partition by fingerprint, effect is null order by at_micros, ${statusStep('status')}) as is_repeat
      from deliveries
    )
    select
      fingerprint, ${sql.timestamp('at_micros')} as ${time}, status,
      max(episode_id) as episode_id, min(is_stale or effect is null) as is_ignored, min(coalesce(is_repeat, false)) as is_repeat
    from compared
    where ${hasId}
    group by fingerprint, at_micros, status`,
  );

  // A firing belongs to the window that holds it; a resolve or acknowledgement to the last firing before it.
  const trails = await engine.rows<Trail>(`
    with matches as (
      select
        place, window_start, window_end, alert_id as kept_alert_id, kept.severity as kept_severity,
        first_seen_timestamp, last_seen_timestamp, suppressed_count,
        row_number() over (partition by place order by first_seen_timestamp desc) as nearness
      from shown
      join (${await windows(times)}) as kept using (fingerprint)
      where first_seen_timestamp <= ${time} and (status <> 'firing' or ${time} <= last_seen_timestamp)
        and ${sql.micros(time)} - ${sql.micros('first_seen_timestamp')} <= ${toMicros(reach)}
    )
    select *
    from shown
    left join judged using (fingerprint, ${time}, status)
    left join (select * from matches where nearness = 1) as nearest using (place)
    left join (
      select incident_id, fingerprint, alert_timestamp as first_seen_timestamp from (${await scan(goldIncidents, times)})
    ) as incidents using (fingerprint, first_seen_timestamp)
    left join (
      select incident_id, group_id, group_start, reason, muted_by from (${await scan(goldGroupMembers, times)})
    ) as members using (incident_id)
    left join (
      select group_id, status as group_status, resolved_at, incident_count
      from (${await scan(goldIncidentGroups, widen(times, config.groups.max_length, 0))})
    ) as all_groups using (group_id)
    order by place desc`);
  return { total, trails };
}

/** Rejected records were never parsed, so this searches their raw text for the id as a whole word. */
export async function findRejects(lake: Lake, engine: Engine, id: string, limit: number) {
  const sql = engine.dialect;
  const words = (text: string) => sql.replaceAll(`' ' || ${text} || ' '`, '[^A-Za-z0-9_-]+', ' ');
  const total = await engine.materialize(
    'rejects',
    `select _source_file as file, line, reason from (${await lake.table(bronzeRejects).scanLatest(engine)})
    where contains(_raw, ${sql.text(id)}) and contains(${words('_raw')}, ${words(sql.text(id))})`,
  );
  return { total, rejects: await engine.rows<Reject>(`select * from rejects order by file, line limit ${limit}`) };
}
