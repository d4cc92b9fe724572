import { MINUTE } from '../../support/duration.js';
import { UNLESS_PRODUCTION } from '../incidents/deployments.js';
import { oneLine } from '../sql/text.js';
import type { BuildContext } from '../table.js';
import { finding } from './finding.js';
import { BLOCK_MINUTES, minuteOf, shifts, USUAL_BLOCKS } from './periods.js';

/** A deployment's strength falls by half over so many minutes, and then it no longer counts. */
const DEPLOYED_WITHIN = 30;
/** The minutes around an incident in which another alert fires at about the same time. A cause may be noticed late. */
export const ALERTED = { before: 10, after: 2 };

/** A query for the deployments shortly before, as far as `correlate.lookback` reaches. */
export function recentDeployments({ sql, config }: BuildContext): string {
  const time = sql.name('timestamp');
  const oldest = Math.max(1, Math.min(DEPLOYED_WITHIN, Math.floor(config.correlate.lookback / MINUTE) - 1));
  const name = oneLine(sql, "coalesce(version, deployment_id, 'an unknown version')");
  return `
    select ${finding(sql, 'deployment', {
      strength: `1 - shift / ${2 * DEPLOYED_WITHIN}e0`,
      words: `${name} || ' was deployed at ' || ${sql.timeToSecond(time)} || coalesce(' (' || ${oneLine(sql, 'change_type')} || ')', '')`,
      environment: UNLESS_PRODUCTION,
    })}
    from (
      select *, ${minuteOf(sql, time)} + shift as minute_number from deployment_events cross join ${shifts(1, oldest)}
    ) as shifted
    semi join moments using (minute_number)`;
}

/** A query for the alerts at about the same time. One that also fired often in the baseline period counts for less. */
export function concurrentAlerts({ sql }: BuildContext): string {
  const first = minuteOf(sql, 'first_seen_timestamp');
  const last = minuteOf(sql, 'last_seen_timestamp');
  const alert = 'application_id, alert_type, environment';
  const block = sql.quotient('at_minute', BLOCK_MINUTES);
  return `
    with numbered as (
      select ${alert}, first_seen_timestamp, last_seen_timestamp, dense_rank() over (order by ${alert}) as kind_id
      from deduplicated
    ),
    kinds as (
      select *, ${oneLine(sql, 'alert_type')} as shown_type from (select distinct kind_id, ${alert} from numbered) as seen
    ),
    firings as (
      select kind_id, ${first} as at_minute, first_seen_timestamp as fired_at from numbered
      union all
      select kind_id, ${last}, last_seen_timestamp from numbered where ${last} > ${first}
    ),
    nearby as (
      select kind_id, at_minute + shift as minute_number, min(fired_at) as fired_at
      from firings cross join ${shifts(-ALERTED.after, ALERTED.before)}
      group by kind_id, at_minute + shift
    ),
    habits as (
      select kind_id, own_block + shift as block_number, count(*) as blocks
      from (select distinct kind_id, ${block} as own_block from firings) as fired
      cross join ${shifts(1, USUAL_BLOCKS)}
      group by kind_id, own_block + shift
    )
    select ${finding(sql, 'alert', {
      strength: `1 - coalesce(blocks, 0) / ${USUAL_BLOCKS}e0`,
      words: `'its alert ' || shown_type || ' fired at ' || ${sql.timeToSecond('fired_at')}`,
      environment: 'environment',
    })}
    from nearby
    join moments using (minute_number)
    left join habits using (kind_id, block_number)
    join kinds using (kind_id)`;
}
