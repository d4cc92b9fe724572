import type { Engine } from '../../engine/engine.js';
import { RANGES_PER_QUERY } from '../../engine/sql.js';
import type { Lake } from '../../lake/lake.js';
import { ofEventType } from '../../lake/stored-table.js';
import { coarsen, type Range } from '../../support/ranges.js';
import { severityOfRank, severityRank } from '../../tables/alerts/severity.js';
import { bronzeEvents, type EventType } from '../../tables/bronze/bronze-events.js';
import type { Capped } from '../data.js';

/** What each section of the report reads from. Reports always run on DuckDB, so their SQL is in its dialect. */
export interface Source {
  lake: Lake;
  engine: Engine;
  period: Range;
  scope: Scope;
}

/** The names of the temporary tables that `materializeScope` creates. */
export interface Scope {
  /** The incidents that first fired in the period. */
  fired: string;
  /** The groups of those incidents. */
  periodGroups: string;
  /** The groups that the report lists, numbered by urgency in `place`. */
  listed: string;
  /** Every incident of a listed group, even if it is outside the period. */
  members: string;
  analyses: string;
  /** A row for each listed group and each of its services, its top suspect included. */
  involved: string;
}

export const textList = (json: string) => `coalesce(from_json(${json}, '["varchar"]'), [])`;

export const seconds = (time: string): string => `(epoch_ms(${time}) // 1000)`;

export const worst = (severity: string): string => severityOfRank(`max(${severityRank(severity)})`);

export async function scanEvents({ lake, engine }: Source, ranges: readonly Range[], type: EventType): Promise<string> {
  const bronze = lake.table(bronzeEvents);
  const files = ofEventType((await bronze.snapshot())?.files ?? [], type);
  return bronze.scanDuring(engine, files, coarsen(ranges, RANGES_PER_QUERY));
}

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
