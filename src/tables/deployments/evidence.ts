import type { Dialect } from '../../engine/dialect.js';
import { MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import { oneLine } from '../sql/text.js';
import { WORKLOAD } from '../sql/workload.js';
import type { BuildContext, Input } from '../table.js';
import { sameEnvironment, sameWorkload } from './fit.js';
import { goldDeployments, REPORTED, SAME_ROLLOUT } from './gold-deployments.js';

/** A change that is dated no better than this may be old, and is never blamed. */
const WELL_DATED = 30 * MINUTE;

/** The inputs of a table that calls `createDeploymentEvents`. */
export function deploymentInputs({ before = 0, after = 0 }): { reports: Input; rollouts: Input } {
  return {
    reports: { table: bronzeEvents, eventType: 'deployment', before, after },
    rollouts: { table: goldDeployments, before: before + SAME_ROLLOUT, after, isHistory: true },
  };
}

/** Creates the view `deployment_events`, from `deploymentInputs`. */
export function createDeploymentEvents({ engine, sql }: BuildContext): Promise<void> {
  return engine.createView('deployment_events', deploymentEvents(sql, 'reports', 'rollouts'));
}

/**
 * A query for Bronze's deployment events and the noticed deployments, which have a `noticed_from`. A rollout that was
 * noticed before it was reported stands in for its report, since an alert may come between the two.
 */
export function deploymentEvents(sql: Dialect, reports: string, rollouts: string): string {
  const time = sql.name('timestamp');
  const shared = `${time}, ${WORKLOAD}, environment, host_id, deployment_id, version, change_type`;
  const none = (type: string) => `cast(null as ${sql.type(type)})`;
  const noticed = `(select * from ${rollouts} as known where source <> '${REPORTED}') as noticed`;
  return `
    select
      ${shared}, event_id, ${none('string')} as noticed_from, ${none('string')} as previous_version,
      ${sql.micros(time)} as earliest_micros, true as is_dated
    from ${reports} as reported
    anti join ${noticed}
      on ${sameWorkload('noticed', 'reported')} and ${sameEnvironment('noticed', 'reported')}
      and noticed.reported_at = reported.${time} and noticed.deployment_id is not distinct from reported.deployment_id
    union all
    select
      ${shared}, ${none('string')}, source, previous_version, ${sql.micros('earliest_timestamp')},
      ${sql.micros(time)} - ${sql.micros('earliest_timestamp')} <= ${toMicros(WELL_DATED)}
    from ${noticed}`;
}

/** SQL for `at 08:41`, or `between 08:40 and 08:41` where no more is known. `micros` is when it was reported or first seen. */
export function deployedWhen(sql: Dialect, micros: string): string {
  const [from, to] = ['earliest_micros', micros].map((each) => sql.timeToSecond(sql.timestamp(each)));
  return `case when ${from} = ${to} then 'at ' || ${to} else 'between ' || ${from} || ' and ' || ${to} end`;
}

/** SQL for the words that mark a noticed deployment; empty for a reported one. */
export function noticedRemark(sql: Dialect): string {
  const remark = `', noticed from ' || ${oneLine(sql, 'noticed_from')} || ', replacing ' || ${oneLine(sql, 'previous_version')}`;
  return `coalesce(${remark} || case when is_dated then '' else '; the change may be old' end, '')`;
}
