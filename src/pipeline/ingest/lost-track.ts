import type { Snapshot } from '../../delta/types.js';
import { isOurs } from '../../lake/foreign-change.js';
import type { StoredTable } from '../../lake/stored-table.js';

/** Why the record of what was read no longer describes Bronze's rows. */
export interface LostTrack {
  cause: 'unlinked' | 'restored' | 'damaged';
  message: string;
}

export const HOW_TO_RECOVER =
  'Run `alertpipe ingest --recover` once, with all the input that you still have and the usual settings: it stores ' +
  'only what Bronze lacks.';

export function unlinked(address: string): LostTrack {
  return {
    cause: 'unlinked',
    message:
      `${address} does not say which input it holds: it was copied or written by another Delta tool, or its txn has ` +
      `expired (delta.setTransactionRetentionDuration). Ingestion is stopped, so that no event is stored twice. ${HOW_TO_RECOVER}`,
  };
}

/** Whether a RESTORE has taken Bronze back to before its last batch. The `txn` that names the batch is not taken back. */
export async function restored({ delta }: StoredTable, { version }: Snapshot): Promise<LostTrack | undefined> {
  // `shown` is the version whose rows the table has now, but for later changes. One RESTORE can undo another.
  let [shown, restore]: [number, number | undefined] = [version, undefined];
  for await (const commit of delta.commitsBackFrom(version)) {
    if (commit.version <= shown) restore = undefined;
    if (commit.operation === 'WRITE' && isOurs(commit)) break;
    if (commit.operation !== 'RESTORE' || commit.version > shown) continue;
    if (commit.added.length + commit.removed.length === 0) continue;
    // A RESTORE to a time does not say which version that was.
    [shown, restore] = [
      /^\d+$/.test(commit.parameters.version ?? '') ? Number(commit.parameters.version) : -1,
      commit.version,
    ];
  }
  if (restore === undefined) return undefined;
  return {
    cause: 'restored',
    message:
      `${delta.log.address} was taken back by the RESTORE at version ${restore}, so it may lack events that count as ` +
      `read. Ingestion is stopped, so that none is lost or stored twice. ${HOW_TO_RECOVER} Or undo the RESTORE, by ` +
      `restoring version ${restore - 1}.`,
  };
}
