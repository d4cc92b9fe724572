import { oneLine } from '../../sql/text.js';
import { keyParts, workloadKey } from '../../sql/workload.js';
import { loggedMinutes, minuteOf, RECENT_MINUTES, usualSums } from '../periods.js';
import { withResolved } from '../workloads.js';
import type { EvidenceContext, EvidenceKind } from './kind.js';
import { confidence, REGULAR, ramp } from './strength.js';

/** The minutes of baseline needed before a log line's absence counts as evidence. */
const FEWEST_MINUTES = 10;

export const silence: EvidenceKind = { name: 'silence', weight: 0.4, isSymptom: true, query: silencedLines };

/** The log lines of a dependency that came nearly every minute and have ceased. `stopped` covers those with a trace id. */
function silencedLines(context: EvidenceContext): string | undefined {
  const { sql, alertMinutes, traffic, dependencies } = context;
  if (!dependencies) return undefined;
  const line = 'workload, template';
  return `
    with line_minutes as (
      select distinct ${minuteOf(sql, 'window_start')} as at_minute, ${workloadKey(sql)} as workload, template, 1 as minutes
      from log_patterns
      semi join (select ${keyParts(sql, 'callee').name} as application_id from (select distinct callee from ${dependencies}) as called) as callees using (application_id)
      where coalesce(log_level, '') not in ('WARN', 'ERROR', 'FATAL')
    ),
    regular as (
      select *
      from (${usualSums(context, 'line_minutes', [line], ['minutes'])}) as usual
      join (${loggedMinutes(context)}) as logged using (block_number)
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
      join ${alertMinutes} using (block_number)
      where minute_number > last_minute + ${RECENT_MINUTES} and minute_number <= coalesce(next_minute, minute_number)
    )
    select
      minute_number, workload as suspect,
      ${confidence('silent_minutes * ln((usual_minutes + 1e0) / (usual_minutes + 1 - minutes))')}
        -- A service that is called less logs less.
        * ${ramp(`coalesce(coalesce(recent_requests, 0) * usual_minutes / (usual_requests * ${RECENT_MINUTES}e0), 1)`, 0, 1)} as strength,
      'the log line "' || ${oneLine(sql, 'template')} || '" has not come for ' || silent_minutes
        || ' minutes, against ' || minutes || ' of ' || usual_minutes || ' minutes before' as description
    from (${withResolved(context, 'missed', 'workload')}) as silent
    semi join (select minute_number, callee as resolved from ${dependencies}) as calls using (minute_number, resolved)
    left join ${traffic} using (minute_number, resolved)
    where not coalesce(has_traced_logs, false)`;
}
