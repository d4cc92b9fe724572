import type { TableConfig } from '../config/custom.js';
import { within } from '../engine/sql.js';
import { TableFailure } from '../lake/failure.js';
import { sampleRows } from '../refresh/expectations/samples.js';
import { ALL_TIME, align, widen } from '../support/ranges.js';
import type { BuildContext, Derivation } from '../tables/table.js';

/* What the pipeline takes for granted of its own tables, and has to check of a user's. */

async function refuse({ engine }: BuildContext, table: Derivation, rows: string, why: string): Promise<void> {
  const samples = await sampleRows(engine, rows, table.columns);
  if (samples) throw new TableFailure(table.name, `${table.file}: ${why} For example:${samples}`);
}

/** A row far from the input that it came from would be lost, since its time is never the one being recomputed. */
export function checkReach(context: BuildContext, table: Derivation, config: TableConfig): Promise<void> {
  const { before = 0, after = 0, grain = 1 } = config;
  const reach = align(widen(context.ranges, before + after, before + after), grain);
  const [time, { sql }] = [context.sql.name(table.time), context];
  return refuse(
    context,
    table,
    `select * from computed where ${within(sql, time, [ALL_TIME])} and not ${within(sql, time, reach)}`,
    `"${table.time}" is not the time of the rows that ${table.name} reads. Say how far apart they may be with ` +
      '"grain", "before" or "after", or use mode full.',
  );
}

export async function checkTimes(context: BuildContext, table: Derivation, rows: string): Promise<void> {
  if (!table.time) return;
  const isValid = within(context.sql, context.sql.name(table.time), [ALL_TIME]);
  await refuse(
    context,
    table,
    `select * from (${rows}) where ${isValid} is not true`,
    `every row of ${table.name} needs a "${table.time}" from 1970 to 2199. Filter the others out, or drop them with an expectation.`,
  );
}

export async function checkKey(
  context: BuildContext,
  table: Derivation,
  mode: TableConfig['mode'],
  rows: string,
): Promise<void> {
  const [key, words] = [table.key.map(context.sql.name), `(${table.key.join(', ')})`];
  if (mode === 'merge') {
    await refuse(
      context,
      table,
      `select * from (${rows}) where ${key.map((name) => `${name} is null`).join(' or ')}`,
      `the key ${words} of ${table.name} must not be null. Filter such rows out, or drop them with an expectation.`,
    );
  }
  if (key.length === 0 || (mode === 'merge' && table.time)) return;
  const doubled = `select ${key} from (${rows}) group by all having count(*) > 1 order by all limit 1`;
  const isSame = key.map((name) => `given.${name} is not distinct from doubled.${name}`).join(' and ');
  await refuse(
    context,
    table,
    `select * from (${rows}) as given semi join (${doubled}) as doubled on ${isSame}`,
    `rows of ${table.name} share a key ${words}. Add a column to "key", or keep the latest row with mode merge and "time".`,
  );
}

/**
 * The latest of each key, among these rows and those stored. Undefined if a stored row's source has gone: the row that
 * it once beat is then somewhere in the input.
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
