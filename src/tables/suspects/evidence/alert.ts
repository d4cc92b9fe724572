import { oneLine } from '../../sql/text.js';
import { workloadKey } from '../../sql/workload.js';
import { ALERTED, BLOCK_MINUTES, minuteOf, shifts, USUAL_BLOCKS } from '../periods.js';
import type { EvidenceContext, EvidenceKind } from './kind.js';

export const alert: EvidenceKind = {
  name: 'alert',
  weight: 0.5,
  isSymptom: true,
  isPerEnvironment: true,
  query: concurrentAlerts,
};

/** The alerts at about the same time. One that also fired often in the usual period counts for less. */
function concurrentAlerts({ sql, alertMinutes, dependencies }: EvidenceContext): string | undefined {
  if (!dependencies) return undefined;
  const first = minuteOf(sql, 'first_seen_timestamp');
  const last = minuteOf(sql, 'last_seen_timestamp');
  const key = 'workload, alert_type, environment';
  const block = sql.quotient('at_minute', BLOCK_MINUTES);
  return `
    with numbered as (
      select ${key}, first_seen_timestamp, last_seen_timestamp, dense_rank() over (order by ${key}) as rule_id
      from (select *, ${workloadKey(sql)} as workload from deduplicated) as keyed
    ),
    rules as (
      select *, ${oneLine(sql, 'alert_type')} as shown_type from (select distinct rule_id, ${key} from numbered) as seen
    ),
    firings as (
      select rule_id, ${first} as at_minute, first_seen_timestamp as fired_at from numbered
      union all
      select rule_id, ${last}, last_seen_timestamp from numbered where ${last} > ${first}
    ),
    nearby as (
      select rule_id, at_minute + shift as minute_number, min(fired_at) as fired_at
      from firings cross join ${shifts(-ALERTED.after, ALERTED.before)}
      group by rule_id, at_minute + shift
    ),
    usual_firings as (
      select rule_id, own_block + shift as block_number, count(*) as blocks
      from (select distinct rule_id, ${block} as own_block from firings) as fired
      cross join ${shifts(1, USUAL_BLOCKS)}
      group by rule_id, own_block + shift
    )
    select
      minute_number, workload as suspect, environment as only_in,
      1 - coalesce(blocks, 0) / ${USUAL_BLOCKS}e0 as strength,
      'its alert ' || shown_type || ' fired at ' || ${sql.timeToSecond('fired_at')} as description
    from nearby
    join ${alertMinutes} using (minute_number)
    left join usual_firings using (rule_id, block_number)
    join rules using (rule_id)`;
}
