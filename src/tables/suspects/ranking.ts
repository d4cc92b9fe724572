import type { Dialect } from '../../engine/dialect.js';
import { keyParts } from '../sql/workload.js';
import { alert } from './evidence/alert.js';
import { errors } from './evidence/errors.js';
import { EVIDENCE } from './evidence/index.js';
import type { EvidenceContext } from './evidence/kind.js';
import { stopped } from './evidence/stopped.js';
import { MOST_EXPLAINED } from './evidence/strength.js';
import { unionAll } from './union.js';
import { withResolved } from './workloads.js';

/** Points are whole thousandths of a score, so that sums do not depend on row order. A finding with fewer is dropped. */
const LEAST_FINDING = 100;
/** A service with fewer is not named, and explains nothing. */
const LEAST_POINTS = 250;
const MOST_SUSPECTS = 5;

/** A query for the findings of every kind of evidence, with their points. */
export async function allFindings(context: EvidenceContext): Promise<string> {
  const { sql } = context;
  const kinds = [];
  for (const kind of EVIDENCE) {
    const query = await kind.query(context);
    if (!query) continue;
    kinds.push(`
      select
        minute_number, resolved as suspect, description, '${kind.name}' as kind, ${kind.isSymptom} as is_symptom,
        cast(${kind.isPerEnvironment ? 'only_in' : 'null'} as ${sql.type('string')}) as only_in,
        cast(round(${kind.weight * 1000} * strength) as ${sql.type('long')}) as points
      from (${withResolved(context, `(${query})`, 'suspect')}) as found`);
  }
  return `select * from (${unionAll(kinds)}) as weighted where points >= ${LEAST_FINDING}`;
}

/** A query for the points and the evidence against each service, as each environment's incidents see it. */
export function suspectScores(sql: Dialect, alerts: string, findings: string): string {
  const service = 'minute_number, environment, suspect, is_own';
  return `
    with environments as (select distinct minute_number, environment from ${alerts}),
    -- Only the strongest finding of each kind counts, since the others usually repeat the same fault.
    strongest as (
      select
        ${findings}.*, environment,
        row_number() over (partition by minute_number, environment, suspect, kind order by points desc, description) as place
      from ${findings}
      join environments using (minute_number)
      where only_in is null or environment = '' or only_in = environment
    ),
    -- Each service is scored twice: for its own incidents, where its alerts are no evidence, and for its callers'.
    ordered as (
      select
        ${service}, kind, is_symptom, points, description,
        row_number() over (partition by ${service} order by points desc, kind) as place
      from strongest
      cross join (values (true), (false)) as sides (is_own)
      where place = 1 and not (is_own and kind = '${alert.name}')
    ),
    -- The kinds are not independent either, so each counts half as much as the one before.
    halved as (
      select *, cast(round(points / power(2, place - 1)) as ${sql.type('long')}) as counted from ordered
    )
    select
      ${service},
      sum(counted) as all_points,
      sum(case when is_symptom then counted else 0 end) as symptom_points,
      sum(case when kind = '${stopped.name}' then counted else 0 end) as stopped_points,
      max(case when kind = '${errors.name}' and points >= ${LEAST_POINTS} then points else 0 end) as error_points,
      ${sql.joinRanked('description', 'place', '; ')} as evidence
    from halved
    group by ${service}
    having sum(counted) >= ${LEAST_POINTS}`;
}

/** A query for the rows of `gold_suspects`. */
export function rankedSuspects(sql: Dialect, alerts: string, scores: string, dependants: string): string {
  const explained = (own: string, below: string) => `${own} * least(coalesce(${below}, 0) / 1e3, ${MOST_EXPLAINED}e0)`;
  const suspect = keyParts(sql, 'suspect');
  return `
    -- Services that depend on each other cannot explain each other's symptoms.
    with one_way as (
      select * from ${dependants} as down
      anti join ${dependants} as up
        on up.minute_number = down.minute_number and up.suspect = down.dependant and up.dependant = down.suspect
    ),
    explanations as (
      select minute_number, environment, dependant as suspect, max(all_points) as fault_below, max(error_points) as errors_below
      from ${scores}
      join one_way using (minute_number, suspect)
      where not is_own
      group by minute_number, environment, dependant
    ),
    scored as (
      select
        minute_number, environment, dependant, suspect, hops, evidence,
        round(all_points - ${explained('symptom_points', 'fault_below')} - ${explained('stopped_points', 'errors_below')}) as points
      from ${scores}
      join ${dependants} using (minute_number, suspect)
      left join explanations using (minute_number, environment, suspect)
      where is_own = (hops = 0)
    ),
    ranked as (
      select
        *,
        row_number() over (partition by minute_number, environment, dependant order by points desc, hops desc, suspect) as place
      from scored
    )
    select
      incident_id, alert_timestamp, place as ${sql.name('rank')}, points / 1e3 as score, evidence,
      ${suspect.name} as application_id, ${suspect.cluster} as cluster, ${suspect.namespace} as namespace
    from ${alerts}
    join ranked using (minute_number, environment, dependant)
    where place <= ${MOST_SUSPECTS}`;
}
