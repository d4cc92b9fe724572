import type { TableConfig } from '../config/custom.js';
import { sameValues, within } from '../engine/sql.js';
import { TableFailure } from '../lake/failure.js';
import { sampleRows } from '../refresh/expectations/samples.js';
import { ALL_TIME, align, widen } from '../support/ranges.js';
import type { BuildContext, Derivation } from '../tables/table.js';

/* Invariants that built-in tables hold by construction, and that a user's table has to be checked for. */

/** Fails the table, showing a few examples, if the query `rows` has any. */
async function refuse({ engine }: BuildContext, table: Derivation, rows: string, why: string): Promise<void> {
  const samples = await sampleRows(engine, rows, table.columns);
  if (samples) throw new TableFailure(table.name, `${table.file}: ${why} For example:${samples}`);
}

/** Refuses rows whose time is far from that of their input: they fall outside the recomputed range and would be lost. */
export function checkReach(context: BuildContext, table: Derivation, config: TableConfig, rows: string): Promise<void> {
  const { before = 0, after = 0, grain = 1 } = config;
  const reach = align(widen(context.ranges, before + after, before + after), grain);
  const [time, { sql }] = [context.sql.name(table.time), context];
  const outside = `select * from (${rows}) where ${within(sql, time, [ALL_TIME])} and not ${within(sql, time, reach)}`;
  const fix = 'Say how far apart they may be with "grain", "before" or "after", or use mode full.';
  const why = `"${table.time}" is not the time of the rows that ${table.name} reads. ${fix}`;
  return refuse(context, table, outside, why);
}

export async function checkTimes(context: BuildContext, table: Derivation, rows: string): Promise<void> {
  if (!table.time) return;
  const isValid = within(context.sql, context.sql.name(table.time), [ALL_TIME]);
  const why = `every row of ${table.name} needs a "${table.time}" from 1970 to 2199. Filter the others out, or drop them with an expectation.`;
  await refuse(context, table, `select * from (${rows}) where ${isValid} is not true`, why);
}

export async function checkKey(context: BuildContext, table: Derivation, { mode }: TableConfig, rows: string) {
  const [key, label] = [table.key.map(context.sql.name), `(${table.key.join(', ')})`];
  if (mode === 'merge') {
    const hasNull = key.map((name) => `${name} is null`).join(' or ');
    const why = `the key ${label} of ${table.name} must not be null. Filter such rows out, or drop them with an expectation.`;
    await refuse(context, table, `select * from (${rows}) where ${hasNull}`, why);
  }
  if (key.length === 0 || (mode === 'merge' && table.time)) return;
  const repeated = `select ${key} from (${rows}) group by all having count(*) > 1 order by all limit 1`;
  const isSame = sameValues(context.sql, 'given', 'repeated', table.key);
  const why = `rows of ${table.name} share a key ${label}. Add a column to "key", or keep the latest row with mode merge and "time".`;
  await refuse(
    context,
    table,
    `select * from (${rows}) as given semi join (${repeated}) as repeated on ${isSame}`,
    why,
  );
}

/**
 * A query for the latest row of each key, among `rows` and the stored ones. Undefined, which asks for a full rebuild,
 * if a stored row has lost its source, since the row that it replaced can only be found in the whole input.
 */
export async function latestByKey(context: BuildContext, table: Derivation, rows: string): Promise<string | undefined> {
  const { engine, sql, wanted, keptBefore } = context;
  const time = sql.name(table.time);
  // Bookkeeping columns depend on how the input arrived, so they break a tie last.
  const names = Object.keys(table.columns).sort((a, b) => Number(a.startsWith('_')) - Number(b.startsWith('_')));
  const order = [time, ...names.map(sql.name), '__is_new'].map((name) => `${name} desc nulls last`);
  await engine.materialize(
    'latest',
    `select * from (
      select *, true as __is_new from (${rows}) ${table.accumulates ? 'union all select *, false from so_far' : ''}
    )
    qualify row_number() over (partition by ${table.key.map(sql.name)} order by ${order}) = 1`,
  );
  const isOpen = within(sql, time, [[keptBefore, ALL_TIME[1]]]);
  const gone = await engine.rows(`select 1 from latest where not __is_new and ${wanted(time)} and ${isOpen} limit 1`);
  return gone.length > 0 ? undefined : 'select * from latest';
}
