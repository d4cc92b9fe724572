import type { Engine } from '../../engine/engine.js';
import { severityOfRank, severityRank } from '../../tables/alerts/severity.js';
import type { Capped } from '../data.js';

export const textList = (json: string) => `coalesce(from_json(${json}, '["varchar"]'), [])`;

export const seconds = (time: string): string => `(epoch_ms(${time}) // 1000)`;

export const worst = (severity: string): string => severityOfRank(`max(${severityRank(severity)})`);

/** The first rows of a query, in this order. */
export async function firstOf<T>(engine: Engine, query: string, order: string, limit: number): Promise<Capped<T>> {
  const rows = await engine.rows<T & { total: number }>(
    `select *, count(*) over () as total from (${query}) order by ${order} limit ${limit}`,
  );
  return { total: rows[0]?.total ?? 0, items: rows.map(({ total, ...item }) => item as T) };
}

export interface Selection {
  /** A `struct` of what each item holds. */
  item: string;
  /** An ORDER BY that decides which rows are kept. They are also listed so, unless `order` is given. */
  rank: string;
  order?: string;
  limit: number | string;
}

/** The first rows of each `group_id` in a query. */
export async function firstOfEachGroup<T>(
  engine: Engine,
  query: string,
  { item, rank, order = 'item_rank', limit }: Selection,
): Promise<(groupId: string) => Capped<T>> {
  const rows = await engine.rows<{ group_id: string; total: number; items: string }>(`
    select group_id, count(*) as total, to_json(list(${item} order by ${order}) filter (item_rank <= ${limit})) as items
    from (select *, row_number() over (partition by group_id order by ${rank}) as item_rank from (${query}))
    group by group_id`);
  const lists = new Map(rows.map(({ group_id, total, items }) => [group_id, { total, items: JSON.parse(items) }]));
  return (groupId) => lists.get(groupId) ?? { total: 0, items: [] };
}

/** SQL for `shop/orders in eu-1`, from a relation or struct with a workload's three parts. */
export function workloadName(of: string): string {
  return `concat(${of}.namespace || '/', ${of}.application_id, ' in ' || ${of}.cluster)`;
}

/** SQL for the `workloads` of a group as a list of structs. A lake from an earlier release has only `services` until its next run. */
export const GROUP_WORKLOADS = `coalesce(
  from_json(workloads, '[{"cluster": "varchar", "namespace": "varchar", "application_id": "varchar"}]'),
  list_transform(${textList('services')}, lambda name: {cluster: null::varchar, namespace: null::varchar, application_id: name})
)`;

/** A condition that two relations name no different cluster or namespace. */
export function locationsFit(one: string, other: string): string {
  return ['cluster', 'namespace'].map((part) => `coalesce(${one}.${part} = ${other}.${part}, true)`).join(' and ');
}
