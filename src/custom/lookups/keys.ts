import type { Engine } from '../../engine/engine.js';
import { sameValues } from '../../engine/sql.js';
import type { LookupPlan } from './plan.js';

export interface DueKey {
  /** Its row in `due`. Rows are joined back by it, so keys never leave the engine but as text for the URL. */
  place: number;
  values: (string | null)[];
}

/** Keeps `standing`, the failures that still matter, and `due`, the keys to fetch. Resolves to how many each has. */
export async function keepDue(
  engine: Engine,
  { config, source, snapshot, replies, errors, changed, isFirst }: LookupPlan,
  isRetry: boolean,
): Promise<{ standing: number; due: number }> {
  const sql = engine.dialect;
  const key = config.key.map(sql.name).join(', ');
  const matching = (query: string) => `(${query}) as other on ${sameValues(sql, 'own', 'other', config.key)}`;
  const everything = source.scan(engine, snapshot.files);
  const recent = source.definition.time ? source.scanDuring(engine, snapshot.files, changed) : everything;
  const fetched = await replies.scanLatest(engine);
  const standing = await engine.materialize(
    'standing',
    `select own.* from (${await errors.scanLatest(engine)}) as own
    anti join ${matching(fetched)} ${isRetry ? `semi join ${matching(everything)}` : ''}`,
  );
  // Keys that keep failing go last, so that they cannot hold up the others.
  const due = await engine.materialize(
    'due',
    `select *, row_number() over (order by attempts, ${key}) as __place from (
      select own.*, 0 as attempts from (select distinct ${key} from (${recent}) where ${changed.length > 0}) as own
      anti join (select ${key} from (${fetched}) union all select ${key} from standing) as other
        on ${sameValues(sql, 'own', 'other', config.key)}
      union all
      select ${key}, attempts from standing where ${isRetry} and (attempts > 0 or ${isFirst})
    )`,
  );
  return { standing, due };
}

/** Places count from 1, and both ends are included. */
export async function dueKeys(
  engine: Engine,
  { source }: LookupPlan,
  columns: readonly string[],
  [first, last]: [number, number],
): Promise<DueKey[]> {
  const sql = engine.dialect;
  const texts = columns.map((column) =>
    source.definition.columns[column] === 'timestamp'
      ? sql.timeToMicrosecond(sql.name(column))
      : `cast(${sql.name(column)} as ${sql.type('string')})`,
  );
  const rows = await engine.rows(
    `select __place, ${texts.map((text, index) => `${text} as value_${index}`).join(', ')}
    from due where __place between ${first} and ${last} order by __place`,
  );
  return rows.map((row) => ({
    place: Number(row.__place),
    values: columns.map((_, index) => row[`value_${index}`] as string | null),
  }));
}
