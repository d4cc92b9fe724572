import { toMicros } from '../../support/time.js';
import { fingerprintOf, statusStep, withUntaggedResolves } from '../alerts/silver-alerts.js';
import type { BuildContext } from '../table.js';

/** An alert that opens this many times in one group is flapping. */
const OPENINGS_TO_FLAP = 3;

/**
 * A query for each group's `status`, `resolved_micros`, `expires_micros` and `is_flapping`, from the events of its
 * alerts. `members` must also hold the incidents of later groups, which take an alert's later events over.
 */
export function lifecycleQuery({ sql, config }: BuildContext, members: string): string {
  const inOrder = 'partition by fingerprint order by at_micros, step, group_id nulls last rows unbounded preceding';
  const ofAlert = 'partition by group_id, fingerprint order by at_micros, step';
  return `
    with timeline as (
      select fingerprint, at_micros, 0 as step, environment, group_id, group_micros, quiet_micros from ${members}
      union all
      select fingerprint, last_micros, 0, environment, group_id, group_micros, quiet_micros from ${members}
      union all
      select ${fingerprintOf(sql, config.dedup.fingerprint_fields)}, ${sql.micros(sql.name('timestamp'))}, ${statusStep('status')},
        environment, null as group_id, null as group_micros, null as quiet_micros
      from ${withUntaggedResolves(sql, config.dedup.fingerprint_fields, 'alert_events')}
    ),
    attributed as (
      select
        fingerprint, at_micros, step, quiet_micros, environment,
        ${sql.lastNotNull("case when group_id is not null then coalesce(environment, '') end")} over (${inOrder}) as group_environment,
        ${sql.lastNotNull('group_id')} over (${inOrder}) as group_id,
        ${sql.lastNotNull('group_micros')} over (${inOrder}) as group_micros
      from timeline
    ),
    in_sequence as (
      select *, lag(step) over (${ofAlert}) as previous_step
      from attributed
      where quiet_micros is not null
        -- Environments can share a fingerprint, and one's resolve says nothing of another.
        or (at_micros < group_micros + ${toMicros(config.groups.follow)} and (environment is null or group_environment in ('', environment)))
    ),
    alerts as (
      select
        group_id, fingerprint,
        max(case when step = 0 then at_micros end) as fired_micros,
        max(case when step = 1 then at_micros end) as acknowledged_micros,
        max(case when step = 2 and previous_step <> 2 then at_micros end) as resolved_micros,
        max(quiet_micros) as quiet_micros,
        1 + sum(case when step = 0 and previous_step = 2 then 1 else 0 end) as openings
      from in_sequence
      group by group_id, fingerprint
    ),
    states as (
      select
        *,
        case
          when resolved_micros >= fired_micros then 0
          when quiet_micros < clock_micros then 1
          when acknowledged_micros >= fired_micros then 2
          else 3
        end as urgency
      from alerts
      join (
        select group_id, fingerprint, max_by(clock_micros, last_micros) as clock_micros from ${members} group by group_id, fingerprint
      ) as alert_clocks using (group_id, fingerprint)
    )
    select
      group_id,
      case max(urgency) when 0 then 'resolved' when 1 then 'expired' when 2 then 'acknowledged' else 'firing' end as status,
      case when max(urgency) = 0 then max(resolved_micros) end as resolved_micros,
      min(case when urgency > 1 then quiet_micros end) as expires_micros,
      max(openings) >= ${OPENINGS_TO_FLAP} as is_flapping
    from states
    group by group_id`;
}
