import type { Dialect } from '../../engine/dialect.js';
import { oneLine } from '../sql/text.js';
import { finding } from './finding.js';
import { minuteOf, RECENT_MINUTES, usualSums, watchedMinutes } from './periods.js';
import { WITH_REQUESTS } from './steps.js';
import { confidence, REGULAR, ramp } from './strength.js';

/** The minutes of baseline needed before a log line's absence counts as evidence. */
const FEWEST_MINUTES = 10;

/**
 * A query for the log lines of a dependency that came nearly every minute and have ceased. It stands in for `stopped`
 * where logs bear no trace id, and knows less: not which requests should have led to a line.
 */
export function silencedLines(sql: Dialect, hasSpans: boolean): string {
  const line = 'application_id, template';
  const traced = `
    select block_number, application_id from usual_steps join steps using (step_id) where step_kind = 'log'`;
  const logLikelihoodRatio = 'silent_minutes * ln((usual_minutes + 1e0) / (usual_minutes + 1 - minutes))';
  // A service that is called less logs less.
  const stillCalled = ramp(
    `coalesce(coalesce(recent_requests, 0) * usual_minutes / (usual_requests * ${RECENT_MINUTES}e0), 1)`,
    0,
    1,
  );

  return `
    with line_minutes as (
      select distinct ${minuteOf(sql, 'window_start')} as at_minute, ${line}, 1 as minutes
      from log_patterns
      semi join (select callee as application_id from links) as callees using (application_id)
      where coalesce(log_level, '') not in ('WARN', 'ERROR', 'FATAL')
    ),
    regular as (
      select *
      from (${usualSums(sql, 'line_minutes', line, ['minutes'])}) as usual
      join (${watchedMinutes(sql, 'usual')}) as watching using (block_number)
      ${hasSpans ? `anti join (${traced}) as traced using (block_number, application_id)` : ''}
      where usual_minutes >= ${FEWEST_MINUTES} and minutes >= ${REGULAR} * usual_minutes
    ),
    gaps as (
      select * from (
        select ${line}, at_minute as last_minute, lead(at_minute) over (partition by ${line} order by at_minute) as next_minute
        from line_minutes
      ) as pairs
      where next_minute is null or next_minute > last_minute + ${RECENT_MINUTES}
    ),
    missed as (
      select minute_number, block_number, ${line}, minutes, usual_minutes, minute_number - last_minute - 1 as silent_minutes
      from regular
      join gaps using (${line})
      join moments using (block_number)
      where minute_number > last_minute + ${RECENT_MINUTES} and minute_number <= coalesce(next_minute, minute_number)
    )
    select ${finding(sql, 'silence', {
      strength: `${confidence(logLikelihoodRatio)}
        * ${hasSpans ? stillCalled : '1'}`,
      words: `'the log line "' || ${oneLine(sql, 'template')} || '" has not come for ' || silent_minutes
        || ' minutes, against ' || minutes || ' of ' || usual_minutes || ' minutes before'`,
    })}
    from missed
    semi join links on links.block_number = missed.block_number and callee = missed.application_id and since_minute < minute_number
    ${hasSpans ? WITH_REQUESTS : ''}`;
}
