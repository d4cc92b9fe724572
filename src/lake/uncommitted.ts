import { decodePath } from '../delta/paths.js';
import { Journal } from '../pipeline/ingest/journal.js';
import { bronzeRejects } from '../tables/bronze/bronze-rejects.js';
import type { Lake } from './lake.js';
import type { StoredTable } from './stored-table.js';

/**
 * Deletes the files that this process wrote for a table and never committed, so that a failed run gives a full disk
 * its space back. Whatever cannot be proved unused, or cannot be deleted, is left for vacuum.
 */
export async function deleteUncommitted(lake: Lake, table: StoredTable): Promise<void> {
  const paths = [...table.uncommitted];
  table.uncommitted.clear();
  if (paths.length === 0) return;
  try {
    // A commit that failed may have landed all the same.
    const needed = new Set((await table.snapshot())?.files.map(({ path }) => decodePath(path)));
    if (table.definition === bronzeRejects) for (const { path } of (await Journal.open(lake)).rejects) needed.add(path);
    for (const path of paths) if (!needed.has(path)) await lake.storage.delete(`${table.name}/${path}`);
  } catch {
    // The run's own failure is the one to report.
  }
}
