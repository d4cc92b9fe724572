import { MINUTE } from '../../support/duration.js';
import { UNLESS_PRODUCTION } from '../incidents/deployments.js';
import { oneLine } from '../incidents/text.js';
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

/** A query for the alerts at about the same time. One that kept firing in the usual period is no news. */
export function concurrentAlerts({ sql }: BuildContext): string {
  const first = minuteOf(sql, 'first_seen_timestamp');
  const last = minuteOf(sql, 'last_seen_timestamp');
  const alert = 'application_id, alert_type, environment';
  const same = alert.split(', ').map((name) => `habits.${name} is not distinct from nearby.${name}`);
  return `
    with firings as (
      select ${alert}, ${first} as at_minute, first_seen_timestamp as fired_at from deduplicated
      union all
      select ${alert}, ${last}, last_seen_timestamp from deduplicated where ${last} > ${first}
    ),
    nearby as (
      select minute_number, block_number, ${alert}, min(fired_at) as fired_at
      from firings
      cross join ${shifts(-ALERTED.after, ALERTED.before)}
      join moments on minute_number = at_minute + shift
      group by minute_number, block_number, ${alert}
    ),
    habits as (
      select own_block + shift as block_number, ${alert}, count(*) as blocks
      from (select distinct ${alert}, ${sql.quotient('at_minute', BLOCK_MINUTES)} as own_block from firings) as fired
      cross join ${shifts(1, USUAL_BLOCKS)}
      group by own_block + shift, ${alert}
    )
    select ${finding(sql, 'alert', {
      service: 'nearby.application_id',
      strength: `1 - coalesce(blocks, 0) / ${USUAL_BLOCKS}e0`,
      words: `'its alert ' || ${oneLine(sql, 'nearby.alert_type')} || ' fired at ' || ${sql.timeToSecond('fired_at')}`,
      environment: 'nearby.environment',
    })}
    from nearby
    left join habits on habits.block_number = nearby.block_number and ${same.join(' and ')}`;
}
