import type { Dialect } from '../../../engine/dialect.js';
import { oneLine } from '../../sql/text.js';
import { workloadKey } from '../../sql/workload.js';
import { loggedMinutes, minuteOf, RECENT_MINUTES, recentSums, usualSums } from '../periods.js';
import type { Steps } from '../steps.js';
import { unionAll } from '../union.js';
import { nameOf, withResolved } from '../workloads.js';
import type { EvidenceContext, EvidenceKind } from './kind.js';
import { confidence, fall, ramp, rateLogLikelihoodRatio } from './strength.js';

/** Fewer errors than this are treated as noise. */
const FEWEST = 3;
/** A rate counts from twice the usual, and in full from five times. */
const RISE = [2, 5] as const;
/** Discounts a rise in an error that some service had already logged before. */
const FAMILIAR = 0.4;

const rise = (usual: string, usualOf: string, recent: string, recentOf: string) =>
  `${confidence(rateLogLikelihoodRatio(usual, usualOf, recent, recentOf))}
    * case when ${usual} = 0 then 1 else ${ramp(`${recent} * ${usualOf} * 1e0 / (${usual} * ${recentOf})`, ...RISE)} end`;

export const errors: EvidenceKind = {
  name: 'errors',
  weight: 1,
  isSymptom: true,
  async query(context) {
    const { sql, steps } = context;
    // Errors within requests are discounted as familiar: only their log patterns can show that they are new.
    const inRequests =
      steps &&
      `select minute_number, workload as suspect, ${FAMILIAR} * strength as strength, description
      from (${requestsWithErrors(sql, steps)}) as operations`;
    return unionAll([await loggedErrors(context), steps && failedRequests(sql, steps), inRequests]);
  },
};

/** The error patterns that are new or more frequent: per request if both periods have spans, or else per minute. */
async function loggedErrors(context: EvidenceContext): Promise<string | undefined> {
  const { engine, sql, alertMinutes, traffic } = context;
  const minutes = `select ${minuteOf(sql, 'window_start')} as at_minute, ${workloadKey(sql)} as workload, template, log_count
    from log_patterns where log_level in ('ERROR', 'FATAL')`;
  if ((await engine.materialize('error_minutes', minutes)) === 0) return undefined;
  return `
    with usual as (${usualSums(context, 'error_minutes', ['workload', 'template'], ['log_count'])}),
    recent as (${recentSums(context, 'error_minutes', ['workload', 'template'], ['log_count'])}),
    familiar as (select distinct block_number, template, ${FAMILIAR}e0 as discount from usual),
    compared as (
      select
        minute_number, workload, template, discount,
        recent.log_count as errors, coalesce(usual.log_count, 0) as usual_errors,
        case when usual_requests + recent_requests > 0 then recent_requests else ${RECENT_MINUTES} end as exposure,
        case when usual_requests + recent_requests > 0 then usual_requests
          else greatest(coalesce(usual_minutes, 0), ${RECENT_MINUTES}) end as usual_exposure
      from (${withResolved(context, 'recent', 'workload')}) as recent
      join ${alertMinutes} using (minute_number)
      left join (${loggedMinutes(context)}) as logged using (block_number)
      left join usual using (block_number, workload, template)
      left join familiar using (block_number, template)
      left join ${traffic} using (minute_number, resolved)
      where recent.log_count >= ${FEWEST}
    )
    select
      minute_number, workload as suspect,
      coalesce(discount, 1) * ${rise('usual_errors', 'usual_exposure', 'errors', 'exposure')} as strength,
      'logged the error "' || ${oneLine(sql, 'template', 160)} || '" ' || errors || ' times in ${RECENT_MINUTES} minutes, '
        || case when usual_errors = 0 then 'and not in the period before'
          else 'at ' || ${sql.decimals('errors * usual_exposure * 1e0 / (usual_errors * exposure)', 0)} || ' times the rate before' end as description
    from compared
    where errors * usual_exposure > ${RISE[0]} * usual_errors * exposure`;
}

/** The operations, and the peers with no spans of their own, whose requests fail more often. */
function failedRequests(sql: Dialect, steps: Steps): string {
  return `
    select
      minute_number, coalesce(callee, workload) as suspect,
      ${rise('usual_failed_count', 'usual_request_count', 'failed_count', 'request_count')} as strength,
      failed_count || ' of ' || request_count
        || case when callee is null then ' requests to ' || ${oneLine(sql, 'operation')} else ' calls from ' || ${nameOf(sql, 'workload')} end
        || ' failed, against ' || usual_failed_count || ' of ' || usual_request_count || ' before' as description
    from ${steps.compared}
    where step_kind in ('request', 'peer') and failed_count >= ${FEWEST}`;
}

/** The operations in which more requests have a failed span or an error log line, whichever error it is. */
export function requestsWithErrors(sql: Dialect, steps: Steps): string {
  const clean = fall('usual_clean_count', 'usual_request_count', 'clean_count', 'request_count');
  return `
    select
      minute_number, operation_id, workload, ${clean.strength} as strength, ${clean.missing} as missing,
      (request_count - clean_count) || ' of ' || request_count || ' requests to ' || ${oneLine(sql, 'operation')} || ' met an error, against '
        || (usual_request_count - usual_clean_count) || ' of ' || usual_request_count || ' before' as description
    from ${steps.compared}
    where step_kind = 'request' and usual_clean_count >= ${FEWEST} and request_count - clean_count >= ${FEWEST} and ${clean.hasFallen}`;
}
