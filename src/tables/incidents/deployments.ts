import { jsonObject } from '../../engine/sql.js';
import { cappedList, oneLine } from '../sql/text.js';
import type { BuildContext } from '../table.js';
import { inScope, type Lookbacks } from './lookbacks.js';

/** SQL for a deployment's `environment`, or null if that is production. */
export const UNLESS_PRODUCTION =
  "case when not (lower(environment) like 'prod%' or lower(environment) in ('prd', 'live')) then environment end";

/** The name of a table with the deployments of each lookback that has any. */
export async function materializeDeployments(context: BuildContext, lookbacks: Lookbacks): Promise<string> {
  const { engine, sql } = context;
  const at = sql.timestamp('at_micros');
  const members = {
    deployment_id: sql.jsonString('deployment_id'),
    version: sql.jsonString('version'),
    change_type: sql.jsonString('change_type'),
    timestamp: sql.jsonString(sql.replaceAll(sql.timeToMicrosecond(at), '(\\.000000|000)Z', 'Z')),
  };
  const json = `case when elsewhere is null then ${jsonObject(members)} else ${jsonObject({ ...members, environment: sql.jsonString('elsewhere') })} end`;
  const line = `${oneLine(sql, "coalesce(version, deployment_id, 'unknown version')")}
    || ' deployed at ' || ${sql.timeToSecond(at)}
    || coalesce(' (' || ${oneLine(sql, 'change_type')} || ')', '')
    || coalesce(' to ' || ${oneLine(sql, 'elsewhere')}, '')`;

  await engine.materialize(
    'deployment_evidence',
    `with deployments as (${inScope(context, lookbacks.scopes, 'deployment_events', `deployment_id, version, change_type, event_id, ${UNLESS_PRODUCTION} as elsewhere`)}),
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
        interval_id, at_micros, as_json, as_line,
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
      max(at_micros) as deployed_micros,
      '[' || ${sql.joinRanked('as_json', '-place', ',')} || ']' as correlated_deployments,
      ${cappedList(sql, 'as_line', 'place', 'earlier', '-place')} as deployment_lines
    from newest_first
    group by interval_id`,
  );
  return 'deployment_evidence';
}
