import type { Expectation } from '../config/custom.js';
import { BUILT_TABLES, DERIVED_TABLES, TABLES } from '../tables/index.js';
import type { Derivation, DerivedTable, Table } from '../tables/table.js';

/** The tables of a lake: the built-in ones, and those that its config declares. */
export interface Catalog {
  definitions: readonly Table[];
  /** Those that are refreshed from SQL alone. */
  built: readonly DerivedTable[];
  /** Those, and Platinum. */
  derived: readonly Derivation[];
  /** By table, with their parameters bound. */
  expectations: Record<string, readonly Expectation[]>;
  /** Differs whenever anything that it was resolved from does. */
  digest?: string;
  /** Keeps in the lake what the engine said of the user's SQL, so that the next run need not ask. */
  save?(): Promise<void>;
}

export const BUILT_IN: Catalog = {
  definitions: TABLES,
  built: BUILT_TABLES,
  derived: DERIVED_TABLES,
  expectations: {},
};
