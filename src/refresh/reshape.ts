import type { Snapshot } from '../delta/types.js';
import type { Engine } from '../engine/engine.js';
import type { Plan } from './plan.js';

/**
 * A query for the stored rows to keep, in the table's new columns; undefined if there are none. A user's table keeps
 * those that will not be recomputed. A built-in one keeps all, since it may build on them, as on a model's answers.
 * A column that is new, or a value that does not fit its new type, is null.
 */
export function keptRows(engine: Engine, { table, stored, keptBefore }: Plan, base: Snapshot): string | undefined {
  if (table.file && keptBefore === 0) return undefined;
  const sql = engine.dialect;
  const old = Object.fromEntries(base.fields.map(({ name, type }) => [name, type]));
  const files = base.files.map((file) => ({
    location: stored.delta.locate(file),
    partitionValues: file.partitionValues,
  }));
  const columns = Object.entries(table.columns).map(
    ([name, type]) =>
      `try_cast(${Object.hasOwn(old, name) ? sql.name(name) : 'null'} as ${sql.type(type)}) as ${sql.name(name)}`,
  );
  const isKept = table.file ? stored.isWithin(engine, [[0, keptBefore]]) : 'true';
  return `select * from (select ${columns} from (${engine.scan(files, old)})) where ${isKept}`;
}
