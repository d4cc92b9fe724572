import type { Dialect } from '../../../engine/dialect.js';
import { oneLine } from '../../sql/text.js';
import type { Steps } from '../steps.js';
import { nameOf } from '../workloads.js';
import { requestsWithErrors } from './errors.js';
import type { EvidenceContext, EvidenceKind } from './kind.js';
import { fall, MOST_EXPLAINED, REGULAR, ramp } from './strength.js';

/** The fewest requests needed to tell which steps an operation normally takes. */
const FEWEST = 3;

export const stopped: EvidenceKind = { name: 'stopped', weight: 1, isSymptom: false, query: stoppedOperations };

/**
 * The operations that no longer run to their end. A caller that gets a wrong answer stops early too, so it is discounted
 * by the requests that stop or meet errors in the operations that it calls, directly or through one other.
 */
async function stoppedOperations({ engine, sql, steps, alertMinutes }: EvidenceContext) {
  if (!steps || (await engine.materialize('stops', missingSteps(sql, steps))) === 0) return undefined;
  return `
    with operation_calls as (
      select distinct block_number, caller.operation_id, called.operation_id as called_id
      from ${steps.usual} as caller
      join ${steps.all} as called
        on called.step_kind = 'request' and called.workload = caller.callee and called.operation = caller.step
      where caller.step_kind = 'call'
    ),
    reached as (
      select * from operation_calls
      union all
      select near.block_number, near.operation_id, far.called_id
      from operation_calls as near
      join operation_calls as far on far.block_number = near.block_number and far.operation_id = near.called_id
    ),
    faults as (select * from stops union all ${requestsWithErrors(sql, steps)}),
    explained as (
      select
        own.minute_number, own.workload, own.strength, own.description,
        max(case when below.workload <> own.workload then below.strength * least(below.missing / own.missing, 1) else 0 end) as share
      from stops as own
      join ${alertMinutes} using (minute_number)
      left join reached using (block_number, operation_id)
      left join faults as below on below.minute_number = own.minute_number and below.operation_id = called_id
      group by own.minute_number, own.workload, own.strength, own.description
    )
    select minute_number, workload as suspect, strength * (1 - least(share, ${MOST_EXPLAINED}e0)) as strength, description
    from explained`;
}

/**
 * A query for the spans, calls and log lines that used to follow an operation and no longer do. They are counted for
 * each request, so a service that is merely called less has none. Failed requests are cut short anyway and are the
 * evidence of `errors`, so only the others are counted, unless the operation always logged an error.
 */
function missingSteps(sql: Dialect, steps: Steps): string {
  const counted = (period: string) =>
    `coalesce(case when counts_clean_only then ${period}.clean_count else ${period}.request_count end, 0)`;
  const step = fall('usual_with_step', 'usual_requests', 'with_step', 'requests');
  return `
    with operations as (
      select
        minute_number, block_number, operation_id,
        usual_clean_count > 0 as counts_clean_only,
        case when usual_clean_count > 0 then usual_clean_count else usual_request_count end as usual_requests,
        case when usual_clean_count > 0 then clean_count else request_count end as requests
      from ${steps.compared}
      where step_kind = 'request'
    ),
    usual as (select * from ${steps.usual} where step_kind <> 'request'),
    falls as (
      select * from (
        select operations.*, step_id, ${counted('usual')} as usual_with_step, ${counted('recent')} as with_step
        from operations
        join usual using (block_number, operation_id)
        left join ${steps.recent} as recent using (minute_number, step_id)
        where ${counted('usual')} >= greatest(${REGULAR} * usual_requests, ${FEWEST}) and requests > 0
      ) as regular
      where ${step.hasFallen}
    ),
    affected as (select distinct minute_number, block_number, operation_id, counts_clean_only, usual_requests, requests from falls),
    -- If other steps replaced the missing ones, the operation took another code path and did not stop.
    changes as (
      select minute_number, operation_id, step_id, -${counted('usual')} * requests as change
      from affected join usual using (block_number, operation_id)
      union all
      select minute_number, operation_id, step_id, ${counted('recent')} * usual_requests
      from (select * from ${steps.recent} where step_kind <> 'request') as recent
      join affected using (minute_number, operation_id)
    ),
    balances as (
      select minute_number, operation_id, sum(greatest(change, 0)) as gained, sum(greatest(-change, 0)) as lost
      from (
        select minute_number, operation_id, sum(change) as change from changes group by minute_number, operation_id, step_id
      ) as net
      group by minute_number, operation_id
    )
    select
      minute_number, operation_id, workload,
      ${step.strength} * (1 - 0.75 * ${ramp('coalesce(gained, 0) * 1e0 / lost', 0, 1)}) as strength,
      ${step.missing} as missing,
      case step_kind
        when 'log' then 'the log line "' || ${oneLine(sql, 'step')} || '"'
        when 'span' then 'the span "' || ${oneLine(sql, 'step')} || '"'
        else 'the call to ' || ${nameOf(sql, 'callee')}
      end || ' followed ' || with_step || ' of ' || requests || ' requests to ' || ${oneLine(sql, 'operation')}
        || ', against ' || usual_with_step || ' of ' || usual_requests || ' before' as description
    from falls
    join balances using (minute_number, operation_id)
    join ${steps.all} using (operation_id, step_id)`;
}
