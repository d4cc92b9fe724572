import type { Config, Layer } from '../config/config.js';
import type { TableSummary } from '../refresh/refresh.js';
import type { Table } from '../tables/table.js';
import type { Workspace } from './lake.js';

/*
 * The build graph is made of steps. Most refresh one SQL table. To add a kind that does something else, return its
 * declarations from `declaredSteps` and name its config section in `hasDeclarations` (catalog.ts). They are ordered
 * and checked together with the user's tables, which may read what a step writes (always whole, never by time), and
 * may be read by it. `run` holds the pipeline lock, has an engine session of its own, and is called on every run.
 */

export interface Step {
  name: string;
  layer: Layer;
  /** The names of the tables that must be up to date first. */
  sources: readonly string[];
  /** What it writes. */
  tables: readonly Table[];
  /** Resolves to a summary for each table, by name. A `TableFailure` stops only the steps that depend on this one. */
  run(workspace: Workspace): Promise<Record<string, TableSummary>>;
}

/** A step as the config gives it, before the columns of its sources are known. */
export interface StepDeclaration {
  name: string;
  /** Its place in the config file, such as `['lookups', 'details']`. */
  path: readonly string[];
  sources: readonly string[];
  /** The names of the tables that it writes. */
  writes: readonly string[];
  /** Given the tables that `sources` names, in order. A `UsageError` is reported as a problem at `path`. */
  create(sources: readonly Table[]): Step;
}

export async function declaredSteps({ lookups }: Config): Promise<StepDeclaration[]> {
  return Object.keys(lookups).length > 0 ? (await import('../custom/lookups/index.js')).declareLookups(lookups) : [];
}
