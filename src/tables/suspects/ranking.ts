import type { Dialect } from '../../engine/dialect.js';
import { MOST_EXPLAINED } from './finding.js';

/** In thousandths. A service with less is not named, and explains nothing. */
const LEAST_POINTS = 250;
const MOST_SUSPECTS = 5;

/** The signals that a faulty dependency also causes in its callers. */
const SYMPTOMS = "('errors', 'alert', 'metric_symptom', 'silence')";

/** A query for the points and the evidence against each service, as each environment's incidents see it. */
export function suspectScores(sql: Dialect, alerts: string, findings: string): string {
  const service = 'minute_number, environment, suspect, is_own';
  return `
    with views as (select distinct minute_number, environment from ${alerts}),
    -- Only the strongest finding of each kind counts, since the others usually repeat the same fault.
    strongest as (
      select
        ${findings}.*, environment,
        row_number() over (partition by minute_number, environment, suspect, signal order by points desc, words) as place
      from ${findings}
      join views using (minute_number)
      where only_in is null or environment = '' or only_in = environment
    ),
    -- That a service alerts is no evidence in its own incident.
    ordered as (
      select
        ${service}, signal, points, words,
        row_number() over (partition by ${service} order by points desc, signal) as place
      from strongest
      cross join (values (true), (false)) as sides (is_own)
      where place = 1 and not (is_own and signal = 'alert')
    ),
    -- The kinds are not independent either, so each counts half as much as the one before.
    halved as (
      select *, cast(round(points / power(2, place - 1)) as ${sql.type('long')}) as counted from ordered
    )
    select
      ${service},
      sum(counted) as all_points,
      sum(case when signal in ${SYMPTOMS} then counted else 0 end) as symptom_points,
      sum(case when signal = 'stopped' then counted else 0 end) as stopped_points,
      max(case when signal = 'errors' and points >= ${LEAST_POINTS} then points else 0 end) as error_points,
      ${sql.joinRanked('words', 'place', '; ')} as evidence
    from halved
    group by ${service}
    having sum(counted) >= ${LEAST_POINTS}`;
}

/** A query for the rows of `gold_suspects`. */
export function rankedSuspects(sql: Dialect, alerts: string, scores: string, dependants: string): string {
  const explained = (own: string, below: string) => `${own} * least(coalesce(${below}, 0) / 1e3, ${MOST_EXPLAINED}e0)`;
  return `
    -- Services that depend on each other explain nothing of one another.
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
      incident_id, alert_timestamp, place as ${sql.name('rank')}, suspect as application_id, points / 1e3 as score, evidence
    from ${alerts}
    join ranked using (minute_number, environment, dependant)
    where place <= ${MOST_SUSPECTS}`;
}
