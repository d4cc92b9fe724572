import type { Workspace } from '../../lake/lake.js';
import type { Table } from '../../tables/table.js';
import type { ExpectationChecker } from './checker.js';

/** Undefined for a table with no expectations, which pays nothing for them. */
export async function checkerFor(workspace: Workspace, table: Table): Promise<ExpectationChecker | undefined> {
  const rules = workspace.lake.expectationsOf(table);
  return rules.length > 0 ? new (await import('./checker.js')).ExpectationChecker(workspace, table, rules) : undefined;
}
