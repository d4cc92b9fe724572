import { jsonObject } from '../../engine/sql.js';
import { HOUR } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { MEMORY } from '../deployments/changes.js';
import { deployedWhen, noticedRemark } from '../deployments/evidence.js';
import { sameEnvironment, sameWorkload, UNLESS_PRODUCTION } from '../deployments/fit.js';
import { cappedList, oneLine } from '../sql/text.js';
import type { BuildContext } from '../table.js';
import { inScope, type Lookbacks } from './lookbacks.js';

/** The name of a table with the deployments of each lookback that has any. */
export async function materializeDeployments(context: BuildContext, lookbacks: Lookbacks): Promise<string> {
  const { engine, sql } = context;
  const at = sql.timestamp('at_micros');
  const iso = (time: string) => sql.jsonString(sql.replaceAll(sql.timeToMicrosecond(time), '(\\.000000|000)Z', 'Z'));
  const members = {
    deployment_id: sql.jsonString('deployment_id'),
    version: sql.jsonString('version'),
    change_type: sql.jsonString('change_type'),
    timestamp: iso(at),
  };
  const ofNoticed = {
    ...members,
    noticed_from: sql.jsonString('noticed_from'),
    previous_version: sql.jsonString('previous_version'),
    earliest_timestamp: iso(sql.timestamp('earliest_micros')),
    may_be_old: "case when is_dated then 'false' else 'true' end",
  };
  const placed = (fields: Record<string, string>) =>
    `case when elsewhere is null then ${jsonObject(fields)} else ${jsonObject({ ...fields, environment: sql.jsonString('elsewhere') })} end`;
  const json = `case when noticed_from is null then ${placed(members)} else ${placed(ofNoticed)} end`;
  const line = `${oneLine(sql, "coalesce(version, deployment_id, 'unknown version')")}
    || ' deployed ' || ${deployedWhen(sql, 'at_micros')}
    || coalesce(' (' || ${oneLine(sql, 'change_type')} || ')', '')
    || coalesce(' to ' || ${oneLine(sql, 'elsewhere')}, '')
    || ${noticedRemark(sql)}`;
  const columns = `deployment_id, version, change_type, event_id, noticed_from, previous_version, earliest_micros, is_dated,
    ${UNLESS_PRODUCTION} as elsewhere`;

  await engine.materialize(
    'deployment_evidence',
    `with deployments as (${inScope(context, lookbacks.scopes, 'deployment_events', columns)}),
    formatted as (
      select *, ${json} as as_json, ${line} as as_line from deployments
    ),
    reports as (
      select
        interval_id, formatted.*,
        row_number() over (partition by interval_id, event_id order by at_micros, as_json) as report_number
      from ${lookbacks.table} as lookbacks
      join formatted on formatted.scope_id = lookbacks.scope_id and at_micros between from_micros and to_micros
    ),
    newest_first as (
      select
        interval_id, at_micros, is_dated, as_json, as_line,
        row_number() over (
          partition by interval_id
          order by at_micros desc, deployment_id desc nulls first, version desc nulls first, as_json desc
        ) as place
      from reports
      -- A webhook may deliver one deployment several times.
      where event_id is null or report_number = 1
    )
    select
      interval_id,
      max(case when is_dated then at_micros end) as deployed_micros,
      '[' || ${sql.joinRanked('as_json', '-place', ',')} || ']' as correlated_deployments,
      ${cappedList(sql, 'as_line', 'place', 'earlier', '-place')} as deployment_lines
    from newest_first
    group by interval_id`,
  );
  return 'deployment_evidence';
}

/** A version that was seen this long before a lookback shows what ran when it began. */
export const SEEN_BEFORE = 2 * HOUR;

/**
 * A query for the time from which a deployment of each incident's workload would have been known: all of the lookback
 * if its deployments are reported, or else since its version was seen. An incident with neither has no row.
 */
export function deploymentsKnownSince({ sql }: BuildContext, { incidents }: Lookbacks): string {
  const [first, last] = [sql.micros('first_seen'), sql.micros('last_seen')];
  const at = sql.micros(`rollouts.${sql.name('timestamp')}`);
  return `
    select incident_id, ${sql.timestamp('min(since_micros)')} as deployments_known_since
    from (
      select incident_id, from_micros as since_micros
      from ${incidents} as incidents
      semi join rollouts
        on ${sameWorkload('rollouts', 'incidents')} and reported_at is not null
        and ${at} between from_micros - ${toMicros(MEMORY)} and to_micros
      union all
      select incident_id, greatest(from_micros, min(${first})) as since_micros
      from ${incidents} as incidents
      join versions
        on ${sameWorkload('versions', 'incidents')} and ${sameEnvironment('versions', 'incidents')}
        and ${first} between from_micros - ${toMicros(SEEN_BEFORE)} and to_micros
      group by incident_id, from_micros
      having max(${last}) >= from_micros
    ) as known
    group by incident_id`;
}
