import { sameValues } from '../../engine/sql.js';
import { fingerprintOf } from '../alerts/fingerprint.js';
import type { BuildContext } from '../table.js';
import { isAhead, isBehind, isPunctual } from './arrival.js';

const SENDER = ['format', 'application_id', 'host_id'];

/**
 * A query for `members`, each with `clock_micros`: the time that has surely come for its last firing, and that its
 * `quiet_micros` is held against. It reads `alert_events`, and gold_clocks as `clocks`.
 */
export function withClocks({ sql, config }: BuildContext, members: string): string {
  const latest = (column: string) => `coalesce(max(${sql.micros(column)}), 0)`;
  return `
    with lake as (
      select
        ${latest('agreed_until')} as agreed_micros,
        ${latest('agreed_ahead_until')} as agreed_ahead_micros,
        ${latest('live_until')} as live_micros,
        min(live_since) as live_since
      from clocks
    ),
    senders as (
      select ${SENDER}, ${latest('latest_plausible')} as sender_micros
      from clocks where event_type = 'alert'
      group by ${SENDER}
    ),
    firings as (
      select
        ${fingerprintOf(sql, config.dedup.fingerprint_fields)} as fingerprint,
        _format as format, application_id, host_id, ${sql.name('timestamp')}, _ingested_at
      from alert_events where status = 'firing'
    ),
    deliveries as (
      select
        fingerprint,
        ${sql.micros(sql.name('timestamp'))} as last_micros,
        greatest(
          coalesce(sender_micros, 0),
          -- The present says nothing about a replay.
          case when ${isPunctual(sql)} or ${isBehind(sql)} then live_micros else 0 end,
          -- A simulation that runs ahead of the wall clock keeps its own time.
          case when ${isAhead(sql)} then agreed_ahead_micros else 0 end
        ) as own_micros,
        -- In a lake that was up to date, a late alert may be a new one from a slow clock.
        case when ${isBehind(sql)} and live_since < _ingested_at then ${sql.micros('_ingested_at')} end as heard_micros
      from firings
      cross join lake
      left join senders on ${sameValues(sql, 'firings', 'senders', SENDER)}
    ),
    last_firings as (
      select fingerprint, last_micros, min(own_micros) as own_micros, min(heard_micros) as heard_micros
      from deliveries
      group by fingerprint, last_micros
    ),
    timed as (
      select * from ${members} left join last_firings using (fingerprint, last_micros) cross join lake
    )
    select
      ${sql.allBut(['quiet_micros', 'own_micros', 'heard_micros', 'agreed_micros', 'agreed_ahead_micros', 'live_micros', 'live_since'])},
      quiet_micros + coalesce(heard_micros - last_micros, 0) as quiet_micros,
      greatest(agreed_micros, coalesce(own_micros, 0)) as clock_micros
    from timed`;
}
