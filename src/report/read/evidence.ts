import { type Range, widen } from '../../support/ranges.js';
import { goldSuspects } from '../../tables/suspects/gold-suspects.js';
import { type Alert, type Deployment, LIMITS, type Member, type Suspect } from '../data.js';
import { scanDeployments } from './deployments.js';
import type { Source } from './scope.js';
import { firstOfEachGroup, locationsFit, seconds, workloadName, worst } from './sql.js';

/** A group's duration is cut into this many slots. An alert's incidents in one slot are drawn as one bar. */
const LANE_SLOTS = 100;

export function readAlerts({ engine, scope }: Source) {
  const alerts = `
    with slots as (
      select
        group_id, application_id, workload, alert_type,
        (first_at - start_at) * ${LANE_SLOTS} // (end_at - start_at + 1) as slot,
        min(first_at) as first_at, max(last_at) as last_at, sum(firings) as firings,
        ${worst('max_severity')} as severity,
        bool_and(muted_by is not null) as is_muted,
        arg_min(message, (alert_timestamp, incident_id)) as message
      from ${scope.members} join ${scope.listed} using (group_id)
      group by group_id, application_id, workload, alert_type, slot
    )
    select
      group_id, application_id, workload, alert_type, min(first_at) as began, sum(firings) as firings, ${worst('severity')} as severity,
      bool_and(is_muted) as is_muted, arg_min(message, slot) as message, list([first_at, last_at] order by slot) as spans
    from slots
    group by group_id, application_id, workload, alert_type`;
  return firstOfEachGroup<Alert>(engine, alerts, {
    item: '{service: application_id, workload: workload, alertType: alert_type, severity: severity, message: message, firings: firings, isMuted: is_muted, spans: spans}',
    rank: 'began, application_id, workload, alert_type',
    limit: LIMITS.alerts,
  });
}

/** Each group's incidents. Over the limit, those that repeat an earlier alert and reason are dropped first. */
export function readMembers({ engine, scope }: Source) {
  const inTime = 'alert_timestamp, incident_id';
  const members = `select *, row_number() over (partition by group_id, fingerprint, reason, muted_by order by ${inTime}) as repeat from ${scope.members}`;
  return firstOfEachGroup<Member>(engine, members, {
    item: '{id: incident_id, time: first_at, service: workload, host: host_id, alertType: alert_type, firings: firings, reason: reason, mutedBy: muted_by}',
    rank: `repeat, ${inTime}`,
    order: inTime,
    limit: `if(place <= ${LIMITS.detailedGroups}, ${LIMITS.members}, ${LIMITS.membersOfOthers})`,
  });
}

/** Each service that an incident of the group suspects, with the evidence of the one that scores it highest. */
export async function readSuspects({ lake, engine, period, scope }: Source) {
  const { max_length } = lake.config.groups;
  const suspects = `
    select
      group_id, suspects.application_id as service, ${workloadName('suspects')} as suspect_name,
      bool_or(suspects.application_id is not distinct from top_suspect) as is_top,
      count(*) filter (rank = 1) as firsts, max(score) as best,
      first(evidence order by score desc, first_at, incident_id) as evidence
    from (${await lake.table(goldSuspects).scanLatest(engine, widen([period], max_length, max_length))}) as suspects
    join ${scope.members} using (incident_id)
    join ${scope.listed} using (group_id)
    group by group_id, service, suspect_name`;
  return firstOfEachGroup<Suspect>(engine, suspects, {
    item: '{service: service, workload: suspect_name, score: best, evidence: evidence, firsts: firsts}',
    rank: 'is_top desc, firsts desc, best desc, service, suspect_name',
    limit: LIMITS.suspects,
  });
}

/** The deployments of each group's services. Over the limit, those nearest to its start are kept. */
export async function readDeployments(source: Source, times: readonly Range[]) {
  const deployments = `
    select
      group_id, service, start_at, coalesce(version, deployment_id, 'unknown version') as name,
      min(${seconds('"timestamp"')}) as deployed_at,
      min(noticed_from) as noticed, min(earliest_micros) // 1000000 as earliest_at,
      bool_or(noticed_from is not null and change_type = 'rollback') is true as is_rollback
    from ${source.scope.involved} as involved
    join (${await scanDeployments(source, times)}) as events
      on events.application_id = involved.application_id and ${locationsFit('events', 'involved')}
      and ${seconds('"timestamp"')} between shown_from and shown_to
    where coalesce(events.environment = involved.environment, true)
    group by group_id, service, start_at, name, deployment_id, case when noticed_from is not null then "timestamp" end`;
  return firstOfEachGroup<Deployment>(source.engine, deployments, {
    item: '{time: deployed_at, service: service, version: name, noticedFrom: noticed, earliest: earliest_at, isRollback: is_rollback}',
    rank: 'abs(deployed_at - start_at), service, name',
    order: 'deployed_at, service, name',
    limit: LIMITS.deployments,
  });
}
