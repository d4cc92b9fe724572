import type { Step } from '../lake/lake.js';
import type { Table } from '../tables/table.js';

/*
 * To add a kind of step that is not SQL, return its declarations from `declaredSteps` (resolve.ts) and name its config section in
 * `hasDeclarations`. They are ordered and checked together with the user's tables, which may read what a step writes
 * (always whole, never by time), and may be read by it.
 */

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
