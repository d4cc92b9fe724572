import { DAY, HOUR, MINUTE, SECOND } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import type { Snapshot } from './types.js';

export const DEFAULT_CHECKPOINT_INTERVAL = 20;

export const DELETED_FILE_RETENTION = 'delta.deletedFileRetentionDuration';
export const LOG_RETENTION = 'delta.logRetentionDuration';

const UNITS: Record<string, Millis> = {
  nanosecond: 1e-6,
  microsecond: 1e-3,
  millisecond: 1,
  second: SECOND,
  minute: MINUTE,
  hour: HOUR,
  day: DAY,
  week: 7 * DAY,
};

export function checkpointInterval({ properties }: Snapshot): number {
  const interval = Number(properties['delta.checkpointInterval']);
  return interval >= 1 ? interval : DEFAULT_CHECKPOINT_INTERVAL;
}

/** How long checkpoints carry a tombstone. */
export function tombstoneRetention(snapshot: Snapshot): Millis {
  return durationIn(snapshot, DELETED_FILE_RETENTION) ?? 7 * DAY;
}

/** A property such as `interval 2 days`; undefined if it is not set, and forever if it cannot be understood. */
export function durationIn({ properties }: Snapshot, property: string): Millis | undefined {
  const setting = properties[property];
  if (typeof setting !== 'string') return undefined;
  const terms = [...setting.toLowerCase().matchAll(/([\d.]+)\s*([a-z]+?)s?\b/g)];
  const total = terms.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? Number.NaN), 0);
  return terms.length === 0 || Number.isNaN(total) ? Number.POSITIVE_INFINITY : total;
}

export function isLogCleanupOff({ properties }: Snapshot): boolean {
  return properties['delta.enableExpiredLogCleanup']?.toLowerCase() === 'false';
}

export function isAppendOnly({ properties }: Snapshot): boolean {
  return properties['delta.appendOnly']?.toLowerCase() === 'true';
}
