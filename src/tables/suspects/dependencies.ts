import type { BuildContext } from '../table.js';
import { BLOCK_MINUTES, shifts, USUAL_BLOCKS } from './periods.js';

/**
 * Materializes `links`: who calls whom in each block, as declared or as seen since its usual period began. A link holds for
 * the moments after `since_minute`. False if there are none.
 */
export async function materializeLinks({ engine, sql, config }: BuildContext, hasSpans: boolean): Promise<boolean> {
  const declared = Object.entries(config.topology.dependencies).flatMap(([caller, callees]) =>
    callees.map((callee) => `(${sql.text(caller)}, ${sql.text(callee)})`),
  );
  const block = sql.quotient('at_minute', BLOCK_MINUTES);
  const sources = [
    declared.length > 0 &&
      `select block_number, caller, callee, 0 as since_minute
      from moments cross join (values ${declared.join(', ')}) as declared (caller, callee)`,
    hasSpans &&
      `select own_block + shift as block_number, application_id as caller, callee, since_minute
      from (
        select ${block} as own_block, application_id, callee, min(at_minute) as since_minute
        from step_minutes join steps using (step_id)
        where callee is not null
        group by ${block}, application_id, callee
      ) as seen
      cross join ${shifts(-1, USUAL_BLOCKS)}`,
  ].filter(Boolean);
  if (sources.length === 0) return false;
  const count = await engine.materialize(
    'links',
    `select block_number, caller, callee, min(since_minute) as since_minute
    from (${sources.join(' union all ')}) as known
    group by block_number, caller, callee`,
  );
  return count > 0;
}

/**
 * Returns the name of a view: at each moment, each service in `scores`, and every service that depends on it through so
 * many `hops`, itself included. It walks up from the suspects, since they are few.
 */
export async function materializeDependants(
  { engine }: BuildContext,
  scores: string,
  hasLinks: boolean,
): Promise<string> {
  const own = `
    select distinct minute_number, block_number, suspect, suspect as dependant, 0 as hops
    from ${scores} join moments using (minute_number)`;
  const levels = [`(${own})`];
  const known = () => levels.map((level) => `select * from ${level} as level`).join(' union all ');
  for (let hops = 1; hasLinks; hops++) {
    const count = await engine.materialize(
      `dependants_${hops}`,
      `select * from (
        select distinct minute_number, links.block_number, suspect, caller as dependant, ${hops} as hops
        from ${levels.at(-1)} as below
        join links on links.block_number = below.block_number and callee = dependant and since_minute < minute_number
      ) as callers
      anti join (${known()}) as known using (minute_number, suspect, dependant)`,
    );
    if (count === 0) break;
    levels.push(`dependants_${hops}`);
  }
  await engine.createView('dependants', known());
  return 'dependants';
}
