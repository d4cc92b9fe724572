import type { Dialect } from '../../engine/dialect.js';
import { sameValues } from '../../engine/sql.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import type { DerivedTable } from '../table.js';
import { isAhead, isBehind, isPunctual } from './arrival.js';

/*
 * Any one source may have a wrong clock, so the newest event proves nothing. A time has come only when something
 * independent of the source says so too: the event's own arrival (`live_until`), or another source (`agreed_until`).
 */

const SOURCE = ['event_type', 'format', 'application_id', 'host_id', 'is_zoneless'];

/** Only the foremost sources are paired, with few of any one host, application or kind, so that none fills the list. */
const CANDIDATES = { ofHost: 3, ofApplication: 3, ofKind: 100 };

export const goldClocks: DerivedTable = {
  name: 'gold_clocks',
  layer: 'gold',
  description: 'One row for each source of events: how far its clock has come, and what bears that out.',
  columns: {
    event_type: 'string',
    format: 'string',
    application_id: 'string',
    host_id: 'string',
    is_zoneless: 'boolean',
    latest_event: 'timestamp',
    latest_plausible: 'timestamp',
    agreed_until: 'timestamp',
    agreed_ahead_until: 'timestamp',
    live_since: 'timestamp',
    live_until: 'timestamp',
    behind_at: 'timestamp',
  },
  time: 'latest_event',
  indexed: ['latest_plausible', 'agreed_until', 'agreed_ahead_until', 'live_until', 'behind_at'],
  key: SOURCE,
  accumulates: true,
  settings: () => ({}),
  inputs: () => ({ events: { table: bronzeEvents, required: true } }),

  async build({ engine, sql }) {
    const time = sql.name('timestamp');
    await engine.materialize(
      'sources',
      `with readings as (
        select
          event_type, _format as format, application_id, host_id, is_zoneless,
          ${time} as latest_event,
          case when not ${isAhead(sql)} then ${time} end as latest_plausible,
          case when ${isPunctual(sql)} then _ingested_at end as live_since,
          case when ${isPunctual(sql)} then least(${time}, _ingested_at) end as live_until,
          case when event_type = 'alert' and ${isBehind(sql)} then _ingested_at end as behind_at
        from ${withZones(sql, 'events')}
        union all
        select ${SOURCE}, latest_event, latest_plausible, live_since, live_until, behind_at from so_far
      )
      select
        ${SOURCE},
        max(latest_event) as latest_event,
        max(latest_plausible) as latest_plausible,
        min(live_since) as live_since,
        max(live_until) as live_until,
        max(behind_at) as behind_at
      from readings
      group by ${SOURCE}`,
    );
    return `
      with plausible as (${agreementOn('latest_plausible')}),
      claimed as (${agreementOn('latest_event')})
      select
        sources.*,
        plausible.agreed as agreed_until,
        case when claimed.agreed > plausible.agreed or plausible.agreed is null then claimed.agreed end as agreed_ahead_until
      from sources
      left join plausible on ${sameValues(sql, 'sources', 'plausible', SOURCE)}
      left join claimed on ${sameValues(sql, 'sources', 'claimed', SOURCE)}`;
  },
};

/** The telemetry, with whether an event's time may have named no zone. One wrong `--timezone` moves all of those. */
function withZones(sql: Dialect, events: string): string {
  const columns = `event_type, _format, application_id, host_id, ${sql.name('timestamp')}, _ingested_at`;
  const firstTime = sql.firstMatch('_raw', String.raw`\d\d:\d\d:\d\d(?:[.,]\d+)? ?[Zz+-]?`);
  // Metrics and spans are most of the rows, so their lines are not read.
  return `(
    select ${columns}, coalesce(_format = 'series', false) as is_zoneless
    from ${events} where event_type in ('metric', 'span')
    union all
    select
      ${columns},
      case
        when _format is null then coalesce(right(${firstTime}, 1) not in ('', 'Z', 'z', '+', '-'), false)
        else event_type = 'log' and _format <> 'otlp'
      end
    from ${events} where event_type in ('log', 'alert', 'deployment')
  ) as telemetry`;
}

/** A query for how much of each source's time in `column` an independent source has reached too. */
function agreementOn(column: string): string {
  const place = (among: string) => `row_number() over (partition by ${among} order by ${column} desc, ${SOURCE})`;
  return `
    with of_hosts as (
      -- A simulation begins in the present. A source that was never there just has a fast clock.
      select * from sources where latest_plausible is not null
      qualify host_id is null or ${place('host_id')} <= ${CANDIDATES.ofHost}
    ),
    of_applications as (select * from of_hosts qualify ${place('application_id')} <= ${CANDIDATES.ofApplication}),
    candidates as (select * from of_applications qualify ${place('is_zoneless')} <= ${CANDIDATES.ofKind})
    select ${SOURCE.map((name) => `own.${name}`)}, max(least(own.${column}, other.${column})) as agreed
    from candidates as own
    join candidates as other
      on own.application_id is distinct from other.application_id
      and coalesce(own.host_id <> other.host_id, true)
      and not (own.is_zoneless and other.is_zoneless)
    group by ${SOURCE.map((name) => `own.${name}`)}`;
}
