import { jsonObject, sameValues } from '../../engine/sql.js';
import { cappedList, oneLine } from '../sql/text.js';
import type { BuildContext } from '../table.js';
import { intervalTotals } from './interval-totals.js';
import { inScope, type Lookbacks } from './lookbacks.js';

/** The name of a table with each lookback's errors and warnings by code, and the errors before and after its last deployment. */
export async function materializeLogs(context: BuildContext, lookbacks: Lookbacks, deployed: string) {
  const { engine, sql } = context;
  const isProblem = "log_level in ('WARN', 'ERROR', 'FATAL')";
  await engine.materialize(
    'scoped_problems',
    inScope(context, lookbacks.scopes, 'log_events', "log_level <> 'WARN' as is_error, error_code", isProblem),
  );
  await engine.materialize(
    'codes',
    `select *, ${oneLine(sql, 'error_code')} as shown_code, row_number() over (order by is_error, error_code) as code_id
    from (select distinct is_error, error_code from scoped_problems) as seen`,
  );
  await engine.materialize(
    'problems',
    `select scope_id, at_micros, code_id
    from scoped_problems join codes on ${sameValues(sql, 'scoped_problems', 'codes', ['is_error', 'error_code'])}`,
  );
  await engine.createView('errors', 'select * from scoped_problems where is_error');
  await engine.materialize(
    'since_deployments',
    `select interval_id, scope_id, deployed_micros as from_micros, to_micros
    from ${lookbacks.table} join ${deployed} using (interval_id)`,
  );

  const byCode = intervalTotals(sql, lookbacks, 'problems', ['code_id'], {
    first_micros: { of: 'at_micros', combine: 'min' },
    last_micros: { of: 'at_micros', combine: 'max' },
  });
  const sinceDeployment = intervalTotals(sql, { ...lookbacks, table: 'since_deployments' }, 'errors', []);
  const pair = `concat(${sql.jsonString('error_code')}, ':', occurrences)`;
  const line = "concat(shown_code, ': ', occurrences, ' occurrences')";
  const time = (micros: string) => sql.jsonString(sql.timeToMicrosecond(sql.timestamp(micros)));

  await engine.materialize(
    'log_evidence',
    `with by_code as (${byCode}),
    commonest_first as (
      select
        *,
        case when error_code is not null then
          row_number() over (partition by interval_id, is_error order by error_code is null, occurrences desc, code_id)
        end as place
      from by_code
      join codes using (code_id)
    ),
    by_level as (
      select
        interval_id,
        is_error,
        '{' || ${sql.joinRanked(`case when place is not null then ${pair} end`, 'place', ',')} || '}' as codes,
        ${cappedList(sql, line, 'place', 'rarer codes')} as code_lines,
        sum(occurrences) as total,
        sum(case when error_code is null then occurrences else 0 end) as uncoded,
        min(first_micros) as first_micros,
        max(last_micros) as last_micros
      from commonest_first
      group by interval_id, is_error
    ),
    since_deployment as (${sinceDeployment}),
    side_by_side as (
      select
        interval_id,
        error.codes as error_codes,
        error.code_lines as error_lines,
        error.total as error_count,
        error.first_micros,
        error.last_micros,
        coalesce(error.uncoded, 0) as uncoded_errors,
        warning.codes as warning_codes,
        warning.code_lines as warning_lines,
        coalesce(warning.uncoded, 0) as uncoded_warnings,
        case when deployed_micros is not null then coalesce(since_deployment.occurrences, 0) end as errors_after
      from (select * from by_level where is_error) as error
      full join (select * from by_level where not is_error) as warning using (interval_id)
      left join ${deployed} using (interval_id)
      left join since_deployment using (interval_id)
    )
    select
      *,
      error_codes as error_summary,
      case when warning_codes is not null or uncoded_warnings + uncoded_errors > 0 then
        ${jsonObject({ warnings: "coalesce(warning_codes, '{}')", uncoded_warnings: 'uncoded_warnings', uncoded_errors: 'uncoded_errors' })}
      end as warning_summary,
      case when error_count > 0 then
        ${jsonObject({
          first_error_at: time('first_micros'),
          last_error_at: time('last_micros'),
          errors_before_deployment: sql.jsonNumber('error_count - errors_after'),
          errors_after_deployment: sql.jsonNumber('errors_after'),
        })}
      end as error_timing
    from side_by_side`,
  );
  return 'log_evidence';
}
