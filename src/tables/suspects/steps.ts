import type { BuildContext } from '../table.js';
import { minuteOf, recentSums, usualSums } from './periods.js';

const MEASURES = [
  'request_count',
  'clean_count',
  'failed_count',
  'timed_count',
  'total_micros',
  'log_sum',
  'log_squares',
];

/**
 * Materializes `steps`, which numbers them, and their totals in `usual_steps` and `recent_steps`. A request's `step_id` is its
 * `operation_id`. False if there are no spans.
 */
export async function materializeSteps({ engine, sql }: BuildContext): Promise<boolean> {
  const names = 'application_id, operation, step_kind, callee, step';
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
  if (count === 0) return false;
  const same = names.split(', ').map((name) => `steps.${name} is not distinct from operation_steps.${name}`);
  await engine.materialize(
    'step_minutes',
    `select ${minuteOf(sql, 'window_start')} as at_minute, step_id, ${MEASURES.join(', ')}
    from operation_steps join steps on ${same.join(' and ')}`,
  );
  await engine.materialize('usual_steps', usualSums(sql, 'step_minutes', 'step_id', MEASURES));
  await engine.materialize('recent_steps', recentSums(sql, 'step_minutes', 'step_id', MEASURES));
  await engine.createView(
    'compared_steps',
    `select
      minute_number, block_number, steps.*,
      ${MEASURES.map((name) => `usual.${name} as usual_${name}, recent.${name}`).join(', ')}
    from recent_steps as recent
    join moments using (minute_number)
    join usual_steps as usual using (block_number, step_id)
    join steps using (step_id)`,
  );
  return true;
}

/** Joins `usual_requests` and `recent_requests` to rows with an `application_id` and a moment. Null if there were none. */
export const WITH_REQUESTS = [
  ['usual', 'block_number'],
  ['recent', 'minute_number'],
]
  .map(
    ([period, time]) => `
    left join (
      select ${time}, application_id, sum(request_count) as ${period}_requests
      from ${period}_steps join steps using (step_id)
      where step_kind = 'request'
      group by ${time}, application_id
    ) as ${period}_traffic using (${time}, application_id)`,
  )
  .join('');
