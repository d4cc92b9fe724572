import type { Snapshot } from '../delta/types.js';
import { HOUR } from '../support/duration.js';
import { DERIVED_TABLES } from '../tables/index.js';
import type { Derivation, Table } from '../tables/table.js';
import type { Lake } from './lake.js';

/** The table property that says before which time rows were expired. */
export const EXPIRED_BEFORE = 'alertpipe.expiredBefore';

export function expiredBefore(snapshot: Snapshot | undefined): number {
  return Date.parse(snapshot?.properties[EXPIRED_BEFORE] ?? '') || 0;
}

/** The first time whose rows read nothing before `horizon`. One margin serves all tables, so that they stay in step. */
export function horizonWithMargin({ config }: Lake, horizon: number): number {
  const margins = DERIVED_TABLES.flatMap((table) => Object.values(table.inputs(config))).map(
    ({ before = 0 }) => before,
  );
  return Math.ceil((horizon + Math.max(...margins)) / HOUR) * HOUR;
}

/**
 * Rows before this time cannot be recomputed, because what they were built from has expired. They are settled: a late
 * event may add a row there, but changes and removes none.
 */
export async function settledBefore(lake: Lake, table: Derivation): Promise<number> {
  const sourcesOf = (each: Derivation) => Object.values(each.inputs(lake.config)).map((input) => input.table);
  const sources = new Set<Table>(sourcesOf(table));
  // An analysis needs only its own Gold row.
  const readsHistory = table.layer !== 'platinum';
  for (const source of readsHistory ? sources : []) {
    for (const further of DERIVED_TABLES.filter((each) => each === source).flatMap(sourcesOf)) sources.add(further);
  }
  let horizon = 0;
  for (const source of sources) horizon = Math.max(horizon, expiredBefore(await lake.table(source).snapshot()));
  return horizon > 0 && readsHistory ? horizonWithMargin(lake, horizon) : horizon;
}
