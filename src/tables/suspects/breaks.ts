import type { BuildContext } from '../table.js';
import { FAMILIAR } from './errors.js';
import { finding, MOST_EXPLAINED } from './finding.js';
import { spoiledRequests, stoppedSteps } from './stopped.js';

/**
 * Queries for the operations that no longer run to their end. A caller that gets a wrong answer stops early too, so a
 * break is put down to one in an operation that it calls, directly or through another, as far as that has as many.
 */
export async function brokenOperations({ engine, sql }: BuildContext): Promise<string[]> {
  const breaks = [stoppedSteps(sql), spoiledRequests(sql)].map((query) => `select * from (${query}) as found`);
  if ((await engine.materialize('breaks', breaks.join(' union all '))) === 0) return [];
  const quiet = `
    with operation_calls as (
      select distinct block_number, caller.operation_id, called.operation_id as called_id
      from usual_steps
      join steps as caller using (step_id)
      join steps as called
        on called.step_kind = 'request' and called.application_id = caller.callee and called.operation = caller.step
      where caller.step_kind = 'call'
    ),
    reached as (
      select * from operation_calls
      union all
      select near.block_number, near.operation_id, far.called_id
      from operation_calls as near
      join operation_calls as far on far.block_number = near.block_number and far.operation_id = near.called_id
    ),
    explained as (
      select
        own.minute_number, own.application_id, own.strength, own.words,
        max(case when below.application_id <> own.application_id then below.strength * least(below.missing / own.missing, 1) else 0 end) as share
      from breaks as own
      left join reached using (block_number, operation_id)
      left join breaks as below on below.minute_number = own.minute_number and below.operation_id = called_id
      where not own.is_loud
      group by own.minute_number, own.application_id, own.strength, own.words
    )
    select ${finding(sql, 'stopped', { strength: `strength * (1 - least(share, ${MOST_EXPLAINED}e0))`, words: 'words' })}
    from explained`;
  // Whether the errors are new is for `loggedErrors` to say.
  const loud = finding(sql, 'errors', { strength: `${FAMILIAR} * strength`, words: 'words' });
  return [quiet, `select ${loud} from breaks where is_loud`];
}
