import { STEP_NAMES, STEP_TOTALS } from './gold-operation-steps.js';
import { minuteOf, type PeriodContext, recentSums, usualSums } from './periods.js';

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
  const names = Object.keys(STEP_NAMES).join(', ');
  const count = await engine.materialize(
    'steps',
    `with numbered as (
      select *, row_number() over (order by ${names}) as step_id
      from (select distinct ${names} from operation_steps) as seen
    )
    select
      *,
      max(case when step_kind = 'request' then step_id end) over (partition by application_id, operation) as operation_id
    from numbered`,
  );
  if (count === 0) return undefined;
  const same = Object.keys(STEP_NAMES).map((name) => `steps.${name} is not distinct from operation_steps.${name}`);
  await engine.materialize(
    'minute_totals',
    `select ${minuteOf(sql, 'window_start')} as at_minute, step_id, ${MEASURES.join(', ')}
    from operation_steps join steps on ${same.join(' and ')}`,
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
export async function createTraffic({ engine, alertMinutes }: PeriodContext, steps?: Steps): Promise<string> {
  const counts = { usual_requests: 'long', recent_requests: 'long', has_traced_logs: 'boolean' } as const;
  const totals = (period: string, time: string) => `
    select ${time}, application_id, sum(request_count) filter (where step_kind = 'request') as requests, max(step_kind = 'log') as has_logs
    from ${period} group by ${time}, application_id`;
  const query =
    steps &&
    `
    select minute_number, application_id, usual.requests as usual_requests, recent.requests as recent_requests, usual.has_logs as has_traced_logs
    from (${totals(steps.usual, 'block_number')}) as usual
    join ${alertMinutes} using (block_number)
    left join (${totals(steps.recent, 'minute_number')}) as recent using (minute_number, application_id)`;
  await engine.createView(
    'traffic',
    query ?? engine.scan([], { minute_number: 'long', application_id: 'string', ...counts }),
  );
  return 'traffic';
}
