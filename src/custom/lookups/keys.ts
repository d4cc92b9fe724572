import type { Engine } from '../../engine/engine.js';
import { sameValues } from '../../engine/sql.js';
import type { LookupPlan } from './plan.js';

/** The keys to fetch, numbered by `__place`, and the earlier failures that are still unresolved. */
export type KeyTables = Record<'due' | 'unresolved', { table: string; count: number }>;

export async function materializeKeys(engine: Engine, plan: LookupPlan, isRetry: boolean): Promise<KeyTables> {
  const { config, source, snapshot, replies, errors, changed, isFirst } = plan;
  const materialize = async (table: string, query: string) => ({
    table,
    count: await engine.materialize(table, query),
  });
  const sql = engine.dialect;
  const key = config.key.map(sql.name).join(', ');
  const matching = (query: string) => `(${query}) as other on ${sameValues(sql, 'own', 'other', config.key)}`;
  const everything = source.scan(engine, snapshot.files);
  const recent = source.definition.time ? source.scanDuring(engine, snapshot.files, changed) : everything;
  const fetched = await replies.scanLatest(engine);
  const unresolved = await materialize(
    'unresolved',
    `select own.* from (${await errors.scanLatest(engine)}) as own
    anti join ${matching(fetched)} ${isRetry ? `semi join ${matching(everything)}` : ''}`,
  );
  // Keys that keep failing go last, so that they cannot hold up the others.
  const due = await materialize(
    'due',
    `select *, row_number() over (order by attempts, ${key}) as __place from (
      select own.*, 0 as attempts from (select distinct ${key} from (${recent}) where ${changed.length > 0}) as own
      anti join (select ${key} from (${fetched}) union all select ${key} from unresolved) as other
        on ${sameValues(sql, 'own', 'other', config.key)}
      union all
      select ${key}, attempts from unresolved where ${isRetry} and (attempts > 0 or ${isFirst})
    )`,
  );
  return { unresolved, due };
}

/** The due keys from place `first` to `last`, as text for the URL. Results are joined back to their keys by place. */
export async function dueKeys(
  engine: Engine,
  { source }: LookupPlan,
  { due }: KeyTables,
  columns: readonly string[],
  [first, last]: [number, number],
): Promise<{ place: number; values: (string | null)[] }[]> {
  const sql = engine.dialect;
  const texts = columns.map((column) =>
    source.definition.columns[column] === 'timestamp'
      ? sql.timeToMicrosecond(sql.name(column))
      : `cast(${sql.name(column)} as ${sql.type('string')})`,
  );
  const rows = await engine.rows(
    `select __place, ${texts.map((text, index) => `${text} as value_${index}`).join(', ')}
    from ${due.table} where __place between ${first} and ${last} order by __place`,
  );
  return rows.map((row) => ({
    place: Number(row.__place),
    values: columns.map((_, index) => row[`value_${index}`] as string | null),
  }));
}
