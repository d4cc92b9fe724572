import { HOUR } from '../../support/duration.js';
import { align } from '../../support/ranges.js';
import { goldRelations } from '../../tables/topology/gold-relations.js';
import { goldServiceFlowEdges } from '../../tables/traces/gold-service-flow-edges.js';
import { type Call, type Graph, LIMITS } from '../data.js';
import type { Source } from './scope.js';
import { firstOf, worst } from './sql.js';

/** Who calls whom: as spans measured it in the period's hours, or as the config declares. */
export async function readGraph({ lake, engine, period, scope }: Source): Promise<Graph> {
  await engine.materialize(
    'alerting',
    `select application_id as service, ${worst('max_severity')} as severity, sum(firings) as firings from ${scope.fired} group by application_id`,
  );
  const query = `
    with measured as (
      select
        source_service as source, target_service as target, sum(request_count) as requests, sum(error_count) as errors,
        round(weighted_avg(avg_latency, request_count), 3) as "meanLatency"
      from (${await lake.table(goldServiceFlowEdges).scanLatest(engine, align([period], HOUR))})
      where source_service <> target_service
      group by all
    ),
    known as (
      select source_name as source, target_name as target
      from (${await lake.table(goldRelations).scanLatest(engine)})
      where relation_type = 'calls'
        and (is_declared or (epoch_ms(first_seen) < ${period[1]} and epoch_ms(last_seen) >= ${period[0]}))
    )
    select * from measured full join known using (source, target)`;
  const isRelevant = (end: string) =>
    `(${end} in (select service from alerting union select top_suspect from ${scope.listed} where top_suspect is not null))::int`;
  const order = `${isRelevant('source')} + ${isRelevant('target')} desc, errors desc, requests desc, source, target`;
  const calls = await firstOf<Call>(engine, query, order, LIMITS.calls);
  const drawn = calls.items.flatMap(({ source, target }) => [source, target]).map(engine.dialect.text);
  const alerting = await engine.rows<Graph['alerting'][number]>(
    `select * from alerting where list_contains([${drawn.join(', ')}]::varchar[], service) order by service`,
  );
  return { calls, alerting };
}
