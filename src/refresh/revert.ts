import type { AddFile } from '../delta/types.js';
import type { Workspace } from '../lake/lake.js';
import { AlertpipeError } from '../support/errors.js';
import { isoMillis } from '../support/time.js';
import type { Merge } from './merge.js';
import type { Plan } from './plan.js';

/**
 * Undoes another tool's change from the table's own history, before it is recomputed. Recomputing alone would not mend
 * settled rows, nor those that a table carries over from its stored ones.
 */
export async function revertForeignChange(workspace: Workspace, plan: Plan, merge: Merge): Promise<void> {
  const { stored, settledBefore } = plan;
  const engine = await workspace.engine();
  await merge.dropRowsWithoutTime(engine);
  const files = await soundFiles(plan);
  if (files) await merge.revertTo(engine, stored.scan(engine, files));
  else if (settledBefore > 0) {
    workspace.lake.reporter.warn(
      `Rows of ${stored.name} before ${isoMillis(settledBefore)} cannot be healed: their input has expired, and the ` +
        'version before the change can no longer be read. If they were changed, restore the table from a backup.',
    );
  }
  await engine.dropTemp();
}

/** The files of the version before the change, if the log and the disk still have all of it. */
async function soundFiles({ stored, foreign }: Plan): Promise<readonly AddFile[] | undefined> {
  if (foreign?.soundVersion === undefined) return undefined;
  const sound = await stored.delta.snapshotAt({ version: foreign.soundVersion }).catch((error: unknown) => {
    if (!(error instanceof AlertpipeError)) throw error;
  });
  if (!sound || sound.fields.some(({ name, type }) => (stored.definition.columns[name] ?? type) !== type))
    return undefined;
  for (const file of sound.files) if (!(await stored.delta.holds(file))) return undefined;
  return sound.files;
}
