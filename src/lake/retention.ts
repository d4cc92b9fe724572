import { type Config, defaultConfig } from '../config/config.js';
import { DELETED_FILE_RETENTION, durationIn, isLogCleanupOff, LOG_RETENTION } from '../delta/properties.js';
import type { Snapshot } from '../delta/types.js';
import type { Millis } from '../support/time.js';

const PROPERTIES = { removed_files: DELETED_FILE_RETENTION, log: LOG_RETENTION };

export interface Retention {
  duration: Millis;
  /** The table property, with its value, that keeps things for longer than the config asks. */
  extendedBy?: string;
}

/** A table's own property takes the place of our default. Where the config asks for another time, the longer holds. */
export function retentionOf(config: Config, snapshot: Snapshot | undefined, kind: keyof typeof PROPERTIES): Retention {
  const configured = config.retention[kind];
  if (!snapshot) return { duration: configured };
  if (kind === 'log' && isLogCleanupOff(snapshot))
    return { duration: Number.POSITIVE_INFINITY, extendedBy: 'delta.enableExpiredLogCleanup = false' };
  const property = PROPERTIES[kind];
  const own = durationIn(snapshot, property);
  if (own === undefined) return { duration: configured };
  if (own <= configured) return { duration: configured === defaultConfig().retention[kind] ? own : configured };
  const remark = Number.isFinite(own) ? '' : ', which is no interval such as "interval 7 days"';
  return { duration: own, extendedBy: `${property} = ${snapshot.properties[property]}${remark}` };
}
