import type { Dialect } from '../../engine/dialect.js';
import { oneLine } from '../sql/text.js';
import type { BuildContext } from '../table.js';
import { finding } from './finding.js';
import { minuteOf, RECENT_MINUTES, recentSums, usualSums, watchedMinutes } from './periods.js';
import { WITH_REQUESTS } from './steps.js';
import { confidence, ramp, rateLogLikelihoodRatio } from './strength.js';

/** Fewer errors than this are treated as noise. */
const FEWEST = 3;
/** A rate counts from twice the usual, and in full from five times. */
const RISE = [2, 5] as const;
/** Discounts a rise in an error that some service had already logged before. */
export const FAMILIAR = 0.4;

const rise = (usual: string, usualOf: string, recent: string, recentOf: string) =>
  `${confidence(rateLogLikelihoodRatio(usual, usualOf, recent, recentOf))}
    * case when ${usual} = 0 then 1 else ${ramp(`${recent} * ${usualOf} * 1e0 / (${usual} * ${recentOf})`, ...RISE)} end`;

/**
 * A query for the error patterns that are new or more frequent: for each request where the service has spans in both
 * periods, and otherwise for each minute in which anything was logged. Undefined if there are no errors.
 */
export async function loggedErrors({ engine, sql }: BuildContext, hasSpans: boolean): Promise<string | undefined> {
  const minute = minuteOf(sql, 'window_start');
  const count = await engine.materialize(
    'error_minutes',
    `select ${minute} as at_minute, application_id, template, log_count
    from log_patterns where log_level in ('ERROR', 'FATAL')`,
  );
  if (count === 0) return undefined;
  const keys = 'application_id, template';
  const exposure = (period: string) => {
    const minutes = `greatest(coalesce(${period}_minutes, 0), ${RECENT_MINUTES})`;
    return hasSpans
      ? `case when usual_requests + recent_requests > 0 then ${period}_requests else ${minutes} end`
      : minutes;
  };

  return `
    with usual as (${usualSums(sql, 'error_minutes', keys, ['log_count'])}),
    recent as (${recentSums(sql, 'error_minutes', keys, ['log_count'])}),
    familiar as (select distinct block_number, template, ${FAMILIAR}e0 as worth from usual),
    compared as (
      select
        minute_number, ${keys}, worth,
        recent.log_count as errors, coalesce(usual.log_count, 0) as usual_errors,
        ${exposure('recent')} as exposure, ${exposure('usual')} as usual_exposure
      from recent
      join moments using (minute_number)
      join (${watchedMinutes(sql, 'recent')}) as watched using (minute_number)
      left join (${watchedMinutes(sql, 'usual')}) as watched_before using (block_number)
      left join usual using (block_number, ${keys})
      left join familiar using (block_number, template)
      ${hasSpans ? WITH_REQUESTS : ''}
      where recent.log_count >= ${FEWEST}
    )
    select ${finding(sql, 'errors', {
      strength: `coalesce(worth, 1) * ${rise('usual_errors', 'usual_exposure', 'errors', 'exposure')}`,
      words: `'logged the error "' || ${oneLine(sql, 'template', 160)} || '" ' || errors || ' times in ${RECENT_MINUTES} minutes, '
        || case when usual_errors = 0 then 'and not in the period before' else 'at ' || ${sql.decimals('errors * usual_exposure * 1e0 / (usual_errors * exposure)', 0)} || ' times the rate before' end`,
    })}
    from compared
    where errors * usual_exposure > ${RISE[0]} * usual_errors * exposure`;
}

/** A query for the operations, and the peers with no spans of their own, whose requests fail more often. */
export function failedRequests(sql: Dialect): string {
  const what = `case when callee is null then ' requests to ' || ${oneLine(sql, 'operation')} else ' calls from ' || ${oneLine(sql, 'application_id')} end`;
  return `
    select ${finding(sql, 'errors', {
      service: 'coalesce(callee, application_id)',
      strength: rise('usual_failed_count', 'usual_request_count', 'failed_count', 'request_count'),
      words: `failed_count || ' of ' || request_count || ${what} || ' failed, against ' || usual_failed_count || ' of ' || usual_request_count || ' before'`,
    })}
    from compared_steps
    where step_kind in ('request', 'peer') and failed_count >= ${FEWEST}`;
}
