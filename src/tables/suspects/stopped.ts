import type { Dialect } from '../../engine/dialect.js';
import { oneLine } from '../sql/text.js';
import { confidence, REGULAR, ramp, shareLogLikelihoodRatio } from './strength.js';

/** The fewest requests needed to tell which steps an operation normally takes. */
const FEWEST = 3;
/** A step that is lost from this share of requests gives a finding of full size. */
const FULL_LOSS = 0.5;

const HAS_FALLEN = `with_step * usual_requests < ${REGULAR} * usual_with_step * requests`;
/** How many more requests would have taken the step at its usual share. */
const MISSING = 'usual_with_step * requests * 1e0 / usual_requests - with_step';

/**
 * A query for the spans, calls and log lines that used to follow an operation and no longer do. They are counted for
 * each request, so a service that is merely called less has none. Failed requests are cut short anyway and are the
 * evidence of `errors`, so only the others are counted, unless the operation always logged an error.
 */
export function stoppedSteps(sql: Dialect): string {
  const counted = (period: string) =>
    `coalesce(case when by_clean then ${period}.clean_count else ${period}.request_count end, 0)`;
  const what = `case step_kind
    when 'log' then 'the log line "' || ${oneLine(sql, 'step')} || '"'
    when 'span' then 'the span "' || ${oneLine(sql, 'step')} || '"'
    else 'the call to ' || ${oneLine(sql, 'callee')} end`;
  const words = `${what} || ' followed ' || with_step || ' of ' || requests || ' requests to ' || ${oneLine(sql, 'operation')}
    || ', against ' || usual_with_step || ' of ' || usual_requests || ' before'`;
  const replaced = 'coalesce(gained, 0) * 1e0 / lost';

  return `
    with operations as (
      select
        minute_number, block_number, operation_id,
        usual_clean_count > 0 as by_clean,
        case when usual_clean_count > 0 then usual_clean_count else usual_request_count end as usual_requests,
        case when usual_clean_count > 0 then clean_count else request_count end as requests
      from compared_steps
      where step_kind = 'request'
    ),
    usual as (
      select usual_steps.*, operation_id from usual_steps join steps using (step_id) where step_kind <> 'request'
    ),
    falls as (
      select * from (
        select operations.*, step_id, ${counted('usual')} as usual_with_step, ${counted('recent')} as with_step
        from operations
        join usual using (block_number, operation_id)
        left join recent_steps as recent using (minute_number, step_id)
        where ${counted('usual')} >= greatest(${REGULAR} * usual_requests, ${FEWEST}) and requests > 0
      ) as regular
      where ${HAS_FALLEN}
    ),
    broken as (
      select distinct minute_number, block_number, operation_id, by_clean, usual_requests, requests from falls
    ),
    -- If other steps replaced the missing ones, the operation took another code path and did not stop.
    changes as (
      select minute_number, operation_id, step_id, -${counted('usual')} * requests as change
      from broken join usual using (block_number, operation_id)
      union all
      select minute_number, operation_id, step_id, ${counted('recent')} * usual_requests
      from (select recent_steps.*, operation_id from recent_steps join steps using (step_id) where step_kind <> 'request') as recent
      join broken using (minute_number, operation_id)
    ),
    balances as (
      select minute_number, operation_id, sum(greatest(change, 0)) as gained, sum(greatest(-change, 0)) as lost
      from (
        select minute_number, operation_id, sum(change) as change from changes group by minute_number, operation_id, step_id
      ) as net
      group by minute_number, operation_id
    )
    select
      minute_number, block_number, operation_id, application_id, false as is_loud,
      ${fallStrength()} * (1 - 0.75 * ${ramp(replaced, 0, 1)}) as strength,
      ${MISSING} as missing,
      ${words} as words
    from falls
    join balances using (minute_number, operation_id)
    join steps using (operation_id, step_id)`;
}

/** A query like `stoppedSteps` for the operations whose requests more often end in an error, whichever it is. */
export function spoiledRequests(sql: Dialect): string {
  return `
    select
      minute_number, block_number, operation_id, application_id, true as is_loud,
      ${fallStrength()} as strength,
      ${MISSING} as missing,
      (requests - with_step) || ' of ' || requests || ' requests to ' || ${oneLine(sql, 'operation')} || ' met an error, against '
        || (usual_requests - usual_with_step) || ' of ' || usual_requests || ' before' as words
    from (
      select
        minute_number, block_number, operation_id, application_id, operation,
        clean_count as with_step, request_count as requests, usual_clean_count as usual_with_step, usual_request_count as usual_requests
      from compared_steps
      where step_kind = 'request' and usual_clean_count >= ${FEWEST} and request_count - clean_count >= ${FEWEST}
    ) as outcomes
    where ${HAS_FALLEN}`;
}

function fallStrength(): string {
  const loss = '1 - with_step * usual_requests * 1e0 / (usual_with_step * requests)';
  return `${confidence(shareLogLikelihoodRatio('usual_with_step', 'usual_requests', 'with_step', 'requests'))} * ${ramp(loss, 0, FULL_LOSS)}`;
}
