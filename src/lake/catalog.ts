import type { Expectation } from '../config/custom.js';
import { BUILT_TABLES, DERIVED_TABLES, TABLES } from '../tables/index.js';
import type { Derivation, DerivedTable, Table } from '../tables/table.js';

/** The tables of a lake: the built-in ones, and those that its config declares. */
export interface Catalog {
  definitions: readonly Table[];
  /** The tables that are refreshed from SQL alone. */
  built: readonly DerivedTable[];
  /** `built`, and Platinum. */
  derived: readonly Derivation[];
  /** By table, with their parameters bound. */
  expectations: Record<string, readonly Expectation[]>;
  /** A hash of the declarations and files that the catalog was made from. */
  digest?: string;
  /** Caches the columns of users' SQL in the lake, so that the next run need not start the engine to learn them. */
  save?(): Promise<void>;
}

export const BUILT_IN: Catalog = {
  definitions: TABLES,
  built: BUILT_TABLES,
  derived: DERIVED_TABLES,
  expectations: {},
};
