import type { Table } from '../tables/table.js';
import type { Screen } from './custom/screen.js';
import type { Workspace } from './lake.js';

/** Undefined for a table with no expectations, which pays nothing for them. */
export async function screenFor(workspace: Workspace, table: Table): Promise<Screen | undefined> {
  const rules = workspace.lake.expectationsOf(table);
  return rules.length > 0 ? new (await import('./custom/screen.js')).Screen(workspace, table, rules) : undefined;
}
