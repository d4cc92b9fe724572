import { workloadKey } from '../sql/workload.js';
import { STEP_TOTALS } from './gold-operation-steps.js';
import { minuteOf, type PeriodContext, recentSums, usualSums } from './periods.js';
import { calledByName, withResolved } from './workloads.js';

const NAMES = ['workload', 'operation', 'step_kind', 'callee', 'step'];
const MEASURES = Object.keys(STEP_TOTALS);

/** Relations over `gold_operation_steps`. Each has `step_id`, the step's names, and its request's `operation_id`. */
export interface Steps {
  all: string;
  /** With the totals of each block's usual period. */
  usual: string;
  /** With the totals of the minutes just before each alert. */
  recent: string;
  /** The steps of both periods, with the usual totals as `usual_request_count` and so on. */
  compared: string;
}

/** Undefined if there are no spans. */
export async function materializeSteps(context: PeriodContext): Promise<Steps | undefined> {
  const { engine, sql, alertMinutes } = context;
  const callee = `case
    when step_kind = 'peer' then ${calledByName(sql, 'callee')}
    else ${workloadKey(sql, ['callee', 'callee_cluster', 'callee_namespace'])}
  end`;
  await engine.createView(
    'keyed_steps',
    `select window_start, ${workloadKey(sql)} as workload, operation, step_kind, ${callee} as callee, step, ${MEASURES.join(', ')}
    from operation_steps`,
  );
  const names = NAMES.join(', ');
  const count = await engine.materialize(
    'steps',
    `with numbered as (
      select *, row_number() over (order by ${names}) as step_id
      from (select distinct ${names} from keyed_steps) as seen
    )
    select
      *,
      max(case when step_kind = 'request' then step_id end) over (partition by workload, operation) as operation_id
    from numbered`,
  );
  if (count === 0) return undefined;
  const same = NAMES.map((name) => `steps.${name} is not distinct from keyed_steps.${name}`);
  await engine.materialize(
    'minute_totals',
    `select ${minuteOf(sql, 'window_start')} as at_minute, step_id, ${MEASURES.join(', ')}
    from keyed_steps join steps on ${same.join(' and ')}`,
  );
  await engine.materialize('usual_totals', usualSums(context, 'minute_totals', ['step_id'], MEASURES));
  await engine.materialize('recent_totals', recentSums(context, 'minute_totals', ['step_id'], MEASURES));
  for (const period of ['usual', 'recent'])
    await engine.createView(`${period}_steps`, `select * from ${period}_totals join steps using (step_id)`);
  await engine.createView(
    'compared_steps',
    `select recent.*, block_number, ${MEASURES.map((name) => `usual.${name} as usual_${name}`).join(', ')}
    from recent_steps as recent
    join ${alertMinutes} using (minute_number)
    join usual_totals as usual using (block_number, step_id)`,
  );
  return { all: 'steps', usual: 'usual_steps', recent: 'recent_steps', compared: 'compared_steps' };
}

/** Returns the name of a view of each service's requests in both periods. It has no rows if there are no spans. */
export async function createTraffic(context: PeriodContext, steps?: Steps): Promise<string> {
  const { engine, alertMinutes } = context;
  const counts = { usual_requests: 'long', recent_requests: 'long', has_traced_logs: 'boolean' } as const;
  const totals = (period: string, time: string) => `
    select ${time}, workload, sum(request_count) filter (where step_kind = 'request') as requests, max(step_kind = 'log') as has_logs
    from ${period} group by ${time}, workload`;
  const query =
    steps &&
    `
    select minute_number, workload, usual.requests as usual_requests, recent.requests as recent_requests, usual.has_logs as has_traced_logs
    from (${totals(steps.usual, 'block_number')}) as usual
    join ${alertMinutes} using (block_number)
    left join (${totals(steps.recent, 'minute_number')}) as recent using (minute_number, workload)`;
  const byWorkload =
    query &&
    `select
      minute_number, resolved,
      sum(usual_requests) as usual_requests, sum(recent_requests) as recent_requests, max(has_traced_logs) as has_traced_logs
    from (${withResolved(context, `(${query})`, 'workload')}) as counted
    group by minute_number, resolved`;
  await engine.createView(
    'traffic',
    byWorkload ?? engine.scan([], { minute_number: 'long', resolved: 'string', ...counts }),
  );
  return 'traffic';
}
