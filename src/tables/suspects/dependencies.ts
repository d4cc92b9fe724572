import type { EvidenceContext } from './evidence/kind.js';
import { BLOCK_MINUTES, minuteOf, type PeriodContext, shifts, USUAL_BLOCKS } from './periods.js';
import type { Steps } from './steps.js';
import { unionAll } from './union.js';

/** Who calls whom in each block, after `since_minute`: as declared, or as seen since its usual period began. */
export async function materializeDependencies({ engine, sql, config, alertMinutes }: PeriodContext, steps?: Steps) {
  const declared = Object.entries(config.topology.dependencies).flatMap(([caller, callees]) =>
    callees.map((callee) => `(${sql.text(caller)}, ${sql.text(callee)})`),
  );
  const minute = minuteOf(sql, 'window_start');
  const block = sql.quotient(minute, BLOCK_MINUTES);
  const sources = unionAll([
    declared.length > 0 &&
      `select block_number, caller, callee, 0 as since_minute
      from ${alertMinutes} cross join (values ${declared.join(', ')}) as declared (caller, callee)`,
    steps &&
      `select own_block + shift as block_number, application_id as caller, callee, since_minute
      from (
        select ${block} as own_block, application_id, callee, min(${minute}) as since_minute
        from operation_steps
        where callee is not null
        group by ${block}, application_id, callee
      ) as seen
      cross join ${shifts(-1, USUAL_BLOCKS)}`,
  ]);
  const merged = `select block_number, caller, callee, min(since_minute) as since_minute
    from (${sources}) as known group by block_number, caller, callee`;
  return sources && (await engine.materialize('dependencies', merged)) > 0 ? 'dependencies' : undefined;
}

/** Each suspect in `scores` and every service that depends on it through so many `hops`, itself included. */
export async function materializeDependants({ engine, alertMinutes, dependencies }: EvidenceContext, scores: string) {
  const levels = [
    `select distinct minute_number, block_number, suspect, suspect as dependant, 0 as hops
    from ${scores} join ${alertMinutes} using (minute_number)`,
  ];
  // The walk goes up from the suspects, since they are few.
  for (let hops = 1; dependencies; hops++) {
    const count = await engine.materialize(
      `dependants_${hops}`,
      `select * from (
        select distinct minute_number, calls.block_number, suspect, caller as dependant, ${hops} as hops
        from (${levels.at(-1)}) as below
        join ${dependencies} as calls on calls.block_number = below.block_number and callee = dependant and since_minute < minute_number
      ) as callers
      anti join (${unionAll(levels)}) as known using (minute_number, suspect, dependant)`,
    );
    if (count === 0) break;
    levels.push(`select * from dependants_${hops}`);
  }
  await engine.createView('dependants', unionAll(levels));
  return 'dependants';
}
