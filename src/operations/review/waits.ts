/**
 * What a longer `for` or `keep_firing_for` would have done, by the way in which Prometheus evaluates a rule.
 *
 * An episode ends at the first evaluation that finds its condition false. So one of exactly 5 minutes was last true
 * before the fifth minute, and 5 minutes more of `for` remove it. Likewise `keep_firing_for: 5m` bridges a lull of
 * exactly 5 minutes, since the evaluation that would have resolved the alert finds the condition true again.
 */
import type { Engine } from '../../engine/engine.js';
import { MINUTE } from '../../support/duration.js';
import type { WaitChange } from './types.js';

/** The values that are tried. */
const STEPS = `[${[1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 75, 90].map((minutes) => minutes * MINUTE).join(', ')}]`;
const MOST_ADDED = { for: 15 * MINUTE, keep_firing_for: 30 * MINUTE };
/** The evaluation interval is not in the history. It divides every length, and is taken to be within these bounds. */
const INTERVAL = { least: MINUTE, most: 5 * MINUTE };
/** An unknown `for` hides the end of each lull. Where safety depends on it, it is taken to be this long. */
const UNKNOWN_FOR = 15 * MINUTE;

/**
 * Makes the temporary table `review_waits`. For each episode, `removed_by_for` and `joined_by_keep` are the least values
 * that surely save it, and `outlasts_for` and `outlasts_keep` are the greatest under which it surely is still announced.
 * The evaluation interval decides what happens between them.
 */
export async function materializeWaits(engine: Engine): Promise<void> {
  await engine.materialize(
    'review_waits',
    `with lengths as (
      select distinct rule_id, round((until - start_at) / 1000)::bigint * 1000 as length
      from review_episodes
      where is_resolved
    ),
    divisors as (
      select rule_id, list_reduce(list(length), lambda one, other: gcd(one, other)) as divisor from lengths group by rule_id
    ),
    measured as (
      select
        episode_id, rule_id, is_resolved, is_open, follows_resolve,
        least(greatest(divisor, ${INTERVAL.least}), ${INTERVAL.most}) as margin,
        coalesce(own_for, present_for) as known_for,
        coalesce(own_keep, present_keep, 0) as keep,
        -- How long its condition held, and how long it had been false before.
        coalesce(known_for, 0) + until - start_at - keep as held,
        keep + pause - coalesce(known_for, 0) as lull
      from review_episodes
      join review_rules using (rule_id)
      left join divisors using (rule_id)
    )
    select
      episode_id, rule_id,
      case when is_resolved then held end as removed_by_for,
      case when follows_resolve then lull end as joined_by_keep,
      case
        -- It may be a chain of short spells, each of which would start the wait anew.
        when keep > 0 then 0
        when is_open then ${Number.MAX_SAFE_INTEGER}
        else held - margin
      end as outlasts_for,
      coalesce(
        lull - 2 * margin - case when known_for is null then ${UNKNOWN_FOR} else 0 end,
        ${Number.MAX_SAFE_INTEGER}
      ) as outlasts_keep
    from measured`,
  );
}

/** SQL for the longest of the values tried, in seconds, that is within `limit`; 0 if there is none. */
export function stepWithin(limit: string): string {
  return `coalesce(list_max(list_filter(${STEPS}, lambda step: step <= ${limit})), 0) // 1000`;
}

/** Every longer `for` and `keep_firing_for` that is worth trying, with the episodes that it saves. */
export function waitChanges(engine: Engine): Promise<WaitChange[]> {
  const tried = (kind: WaitChange['kind'], present: string, savedBy: string) => `
    select '${kind}' as kind, rule_id, count(*) as saved, step / 1000 as seconds, (step - present) / 1000 as added_seconds
    from (select rule_id, coalesce(${present}, 0) as present, unnest(${STEPS}) as step from review_rules)
    join review_waits using (rule_id)
    where step - present between 1 and ${MOST_ADDED[kind]} and ${savedBy} <= step
    group by rule_id, step, present`;
  return engine.rows<WaitChange>(`
    ${tried('for', 'present_for', 'removed_by_for')}
    union all
    ${tried('keep_firing_for', 'present_keep', 'joined_by_keep')}`);
}
