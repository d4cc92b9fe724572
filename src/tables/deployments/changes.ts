import type { Dialect } from '../../engine/dialect.js';
import { DAY, HOUR, MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { STREAM } from './gold-versions.js';

/*
 * Finds where a stream changes its version. With a letter for each minute in which a version is seen:
 *
 *   AAAAAA          AAAA   AAA       AAAAAAAAAA       AAAA    A   A
 *      BBBBBB           BBB             B   B  B         BBBBBBBBBBB
 *   one deployment  and a rollback   a canary: one    an old pod lingers: one
 *
 * A new version counts from its first sighting. A known one counts again only if it had gone, and then takes over.
 * Every look back or ahead is bounded in time, so that the result does not depend on which times are recomputed.
 */

/** How long a version is remembered after its last sighting. */
export const MEMORY = 35 * DAY;
/** How long a version that returns has to take over. */
export const TAKEOVER = HOUR;
/** A version's usual silence is measured over so long. */
export const HABIT = 6 * HOUR;
/** Metrics come at least this often: Prometheus advises scraping every two minutes or less. */
const LONGEST_INTERVAL = 2.5 * MINUTE;
/** Logs and spans come at random, so only a silence this many times the usual one means that a version had gone. */
const UNUSUAL_SILENCE = 15;
/** Where the usual silence is not known, it must be missing from so many of the minutes in which others were seen. */
const MISSED_MINUTES = 10;

/** A query for each change in `versions`: its stream, `version`, `previous_version`, `is_rollback` and times. */
export function versionChanges(sql: Dialect, versions: string): string {
  const remembered = `range between ${toMicros(MEMORY)} preceding and 1 preceding`;
  return `
    with changing as materialized (
      select ${STREAM}, row_number() over () as stream_id from ${versions} group by ${STREAM} having min(version) <> max(version)
    ),
    seen as materialized (
      select
        versions.*, stream_id,
        ${sql.micros('first_seen')} as at_micros, ${sql.micros('last_seen')} as last_micros,
        ${sql.quotient(sql.micros('first_seen'), toMicros(MINUTE))} as slot
      from ${versions} as versions
      join changing on ${STREAM.split(', ')
        .map((name) => `versions.${name} is not distinct from changing.${name}`)
        .join(' and ')}
    ),
    -- Counts only the minutes in which the stream was seen: in the others, no version was missed.
    slots as (
      select
        stream_id, slot, count(*) = 1 as is_alone,
        sum(max(minute_count)) over (partition by stream_id order by slot) as minutes_so_far
      from seen
      group by stream_id, slot
    ),
    gaps as (
      select
        *,
        case when at_micros - lag(at_micros) over own <= ${toMicros(MEMORY)} then at_micros - lag(last_micros) over own end as gap,
        minutes_so_far - minute_count - lag(minutes_so_far) over own as missed_minutes,
        lag(is_periodic) over own as was_periodic
      from seen
      join slots using (stream_id, slot)
      window own as (partition by stream_id, version order by at_micros)
    ),
    measured as (
      select
        *,
        sum(round(silent_seconds * 1e6)::bigint + case when gap <= ${toMicros(HABIT)} then gap else 0 end) over lately as silence,
        sum(minute_count - case when gap <= ${toMicros(HABIT)} then 0 else 1 end) over lately as silences,
        sum(case when is_alone then minute_count else 0 end) over ahead as minutes_alone,
        min(at_micros) over (partition by stream_id, version order by at_micros ${remembered}) as known_since,
        min(at_micros) over earlier as watched_since
      from gaps
      window
        lately as (partition by stream_id, version order by at_micros range ${toMicros(HABIT)} preceding),
        ahead as (partition by stream_id, version order by at_micros range between current row and ${toMicros(TAKEOVER)} following),
        earlier as (partition by stream_id order by at_micros ${remembered})
    ),
    arrivals as (
      select * from measured
      window own as (partition by stream_id, version order by at_micros)
      qualify case
        -- Two versions that are both there when the stream begins are both first sightings.
        when gap is null then at_micros - watched_since > case when minutes_alone > 0 then 0 else ${toMicros(LONGEST_INTERVAL)} end
        when was_periodic and gap > ${toMicros(LONGEST_INTERVAL)} then missed_minutes >= 1 and minutes_alone >= 1
        when lag(silences) over own < 2 then missed_minutes >= ${MISSED_MINUTES} and minutes_alone >= 2
        else missed_minutes >= 2 and minutes_alone >= 2 and gap * lag(silences) over own > ${UNUSUAL_SILENCE} * lag(silence) over own
      end
    ),
    -- The version that arrived last cannot arrive again: it was only quiet.
    changes as (
      select * from arrivals
      window stream as (partition by stream_id order by at_micros, version)
      qualify not coalesce(version = lag(version) over stream and at_micros - lag(at_micros) over stream <= ${toMicros(MEMORY)}, false)
    ),
    predecessors as (
      select
        changes.stream_id, changes.at_micros, changes.version,
        other.version as previous_version,
        min(other.at_micros) as previous_since,
        max(case when other.last_micros < changes.at_micros then other.last_micros else other.at_micros end) as previous_micros
      from changes
      join seen as other
        on other.stream_id = changes.stream_id and other.version <> changes.version
        and other.at_micros between changes.at_micros - ${toMicros(MEMORY)} and changes.at_micros - 1
      group by all
    )
    select
      ${STREAM}, version, previous_version, at_micros,
      previous_micros as earliest_micros,
      coalesce(known_since <= previous_since, false) as is_rollback
    from changes
    join predecessors using (stream_id, at_micros, version)
    qualify row_number() over (
      partition by stream_id, at_micros, version order by previous_micros desc, previous_since desc, previous_version
    ) = 1`;
}
