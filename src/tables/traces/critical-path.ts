import type { BuildContext } from '../table.js';

/** Clocks are often rounded to the millisecond, so calls that overlap by no more than this ran one after the other. */
const SLACK_MICROS = 1000;
/** Ends the descent where ids form a cycle. */
const DEEPEST = 100;

/**
 * A query for the `id` of each span that its trace did not wait for: a consumer, a span that ended while a sibling
 * was still running, and all below those. `links` names a table of each span's `id`, `parent_id`, times and `is_consumer`.
 */
export async function offCriticalPath({ engine }: BuildContext, links: string): Promise<string> {
  let found = await engine.materialize(
    'off_path_0',
    `with siblings as (
      select
        *,
        min(at_micros) over (
          partition by parent_id order by end_micros desc range between unbounded preceding and 1 preceding
        ) as outlasted_from
      from ${links}
      where not is_consumer
    )
    select id from siblings where outlasted_from <= at_micros or outlasted_from < end_micros - ${SLACK_MICROS}
    union all
    select id from ${links} where is_consumer`,
  );
  // One generation at a time, since Spark has no recursive queries.
  const generations = ['off_path_0'];
  while (found > 0 && generations.length <= DEEPEST) {
    const name = `off_path_${generations.length}`;
    found = await engine.materialize(
      name,
      `select id from ${links} as links semi join ${generations.at(-1)} as above on above.id = links.parent_id`,
    );
    generations.push(name);
  }
  return generations.map((name) => `select id from ${name}`).join(' union all ');
}
