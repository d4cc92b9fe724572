import type { Snapshot } from '../delta/types.js';
import type { Engine } from '../engine/engine.js';
import { ALL_TIME } from '../support/ranges.js';
import type { Plan } from './plan.js';

/**
 * A query for the stored rows to keep, in the table's new columns; undefined if there are none. A user's table keeps
 * those that will not be recomputed, or all if they have values to hand on in a column that was added to them.
 * A built-in one keeps all, since it may build on them, as on a model's answers.
 * A column that is new, or a value that does not fit its new type, is null.
 */
export function keptRows(engine: Engine, { table, stored, keptBefore }: Plan, base: Snapshot): string | undefined {
  const keptUntil = table.key.length > 0 && stored.userFields(base).length > 0 ? ALL_TIME[1] : keptBefore;
  if (table.file && keptUntil === 0) return undefined;
  const sql = engine.dialect;
  const old = Object.fromEntries(base.fields.map(({ name, type }) => [name, type]));
  const columns = Object.entries(stored.wholeColumns(base)).map(
    ([name, type]) =>
      `try_cast(${Object.hasOwn(old, name) ? sql.name(name) : 'null'} as ${sql.type(type)}) as ${sql.name(name)}`,
  );
  const isKept = table.file ? stored.isWithin(engine, [[0, keptUntil]]) : 'true';
  return `select * from (select ${columns} from (${stored.scan(engine, base.files, false, old)})) where ${isKept}`;
}
