import type { Dialect } from '../../engine/dialect.js';
import { oneLine } from '../sql/text.js';
import { finding } from './finding.js';
import { LOG_SCALE } from './gold-operation-steps.js';
import { confidence, logRamp } from './strength.js';

/** Typical times count from twice the usual, and in full from ten times. */
const SLOWER = [2, 10] as const;
/** In milliseconds: a slowdown below the first value is ignored, and one above the second has full strength. */
const ADDED = [10, 500] as const;

/**
 * A query for the services in which, or on the way to which, requests take longer than they did. Times are compared
 * as logarithms, so that one stalled request is not a slow service.
 */
export function slowServices(sql: Dialect): string {
  const mean = (period: string) => `${period}log_sum / (${period}timed_count * ${LOG_SCALE}e0)`;
  // A few requests can agree by luck, so each period is given the spread of one that took e times as long.
  const variance = (period: string) =>
    `((${period}log_squares / ${LOG_SCALE ** 2}e0 + 1) / ${period}timed_count - power(${mean(period)}, 2))`;
  const milliseconds = (period: string) => `${period}total_micros / (${period}timed_count * 1e3)`;
  const shown = (ms: string) =>
    `case when ${ms} < 10 then ${sql.decimals(ms, 1)} else ${sql.decimals(ms, 0)} end || ' ms'`;
  const caller = oneLine(sql, 'application_id');
  const what = `case
    when step_kind = 'request' then 'requests to ' || ${oneLine(sql, 'operation')} || ' spent ' || ${shown('recent_ms')} || ' in the service itself'
    when step_kind = 'peer' then 'calls from ' || ${caller} || ' took ' || ${shown('recent_ms')}
    else 'calls from ' || ${caller} || ' spent ' || ${shown('recent_ms')} || ' on the way' end`;

  return `
    with timed as (
      select
        minute_number, application_id, operation, step_kind, callee,
        ${mean('')} - ${mean('usual_')} as rise,
        ${variance('')} / timed_count + ${variance('usual_')} / usual_timed_count as noise,
        ${milliseconds('')} as recent_ms,
        ${milliseconds('usual_')} as usual_ms
      from compared_steps
      where timed_count > 0 and usual_timed_count > 0
    ),
    slower as (
      select
        *,
        coalesce(callee, application_id) as slow_service,
        ${confidence('rise * rise / noise / 2')}
          * ${logRamp('exp(rise)', ...SLOWER)}
          * ${logRamp('recent_ms - usual_ms', ...ADDED)} as strength
      from timed
      where rise > ${Math.log(SLOWER[0])} and recent_ms - usual_ms > ${ADDED[0]}
    ),
    -- A service that is slow itself, or slow to reach, also delays the calls that it makes.
    slow_callers as (
      select minute_number, slow_service as application_id, max(strength) as caller_strength
      from slower
      group by minute_number, slow_service
    )
    select ${finding(sql, 'slow', {
      service: 'slow_service',
      strength: 'strength * case when callee is null then 1 else 1 - coalesce(caller_strength, 0) end',
      words: `${what} || ', against ' || ${shown('usual_ms')} || ' before'`,
    })}
    from slower
    left join slow_callers using (minute_number, application_id)`;
}
