import type { Lake } from '../../lake/lake.js';
import { AlertpipeError } from '../../support/errors.js';

const FILE = '_alertpipe/erasure.json';

/** An erasure that has begun. The condition is no part of it, since that may hold the secret. */
export interface PendingErasure {
  /** Each table's version before it, against which to see what it changed. */
  versions: Record<string, number>;
  /** The `_source_file` values of what it erased. */
  sources: string[];
  /** The `txn` version of its commit to Bronze, after which the condition is no longer needed. */
  id?: number;
}

export const ERASE_TRANSACTION = 'alertpipe.erase';

export async function readPending({ storage }: Lake): Promise<PendingErasure | undefined> {
  const bytes = await storage.read(FILE);
  try {
    return bytes && JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new AlertpipeError(
      `${storage.locate(FILE)} is damaged. Delete it, and run the last \`alertpipe erase\` again.`,
    );
  }
}

export function savePending({ storage }: Lake, pending: PendingErasure | undefined): Promise<void> {
  return pending ? storage.put(FILE, JSON.stringify(pending)) : storage.delete(FILE);
}
