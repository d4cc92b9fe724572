import type { Snapshot } from '../../delta/types.js';
import { isOurs } from '../../lake/foreign-change.js';
import type { Lake } from '../../lake/lake.js';
import type { StoredTable } from '../../lake/stored-table.js';
import { plural } from '../../support/text.js';
import { bronzeErased, hashOf } from '../../tables/bronze/bronze-erased.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { recordText } from '../../tables/bronze/record-text.js';
import { ERASE_TRANSACTION } from './pending.js';
import { removeRows, rowsOf } from './rows.js';

/** A `txn` with the last version of Bronze that was searched for erased events. A RESTORE does not turn it back. */
const SEARCHED = 'alertpipe.erase.searched';

/** Erases again the events that a RESTORE of Bronze has brought back, before anything is derived from them. */
export async function eraseRestored(lake: Lake): Promise<void> {
  const bronze = lake.table(bronzeEvents);
  if (!(await hasNewRestore(bronze, await bronze.snapshot()))) return;
  await lake.writing('pipeline', async (workspace) => {
    const { dialect: sql } = await workspace.engine();
    // What another tool deleted is left alone, since a RESTORE is the way to undo such a delete.
    const isErased = `exists (
      from (${await rowsOf(workspace, bronzeErased)}) as tombstones
      where by_erase
        and record_hash = ${hashOf(sql, recordText(sql))}
        and event_time = ${sql.name('timestamp')}
        and (in_any_file or source_hash = ${hashOf(sql, '_source_file')})
    )`;
    const transactions = { [SEARCHED]: (await bronze.snapshot())?.version ?? 0 };
    const events = await removeRows(workspace, bronzeEvents, isErased, { transactions });
    if (events > 0)
      lake.reporter.warn(
        `A RESTORE of ${bronze.name} brought back ${plural(events, 'erased event')}, now erased again. To get them ` +
          'off the disk, see docs/erase.md.',
      );
  });
}

/** It looks no further back than the last ingest, whose run looked itself. */
async function hasNewRestore({ delta }: StoredTable, snapshot: Snapshot | undefined): Promise<boolean> {
  if (!snapshot?.transactions.has(ERASE_TRANSACTION)) return false;
  for await (const commit of delta.commitsBackFrom(snapshot.version, (snapshot.transactions.get(SEARCHED) ?? 0) + 1)) {
    if (commit.operation === 'RESTORE') return true;
    if (commit.operation === 'WRITE' && isOurs(commit)) break;
  }
  return false;
}
