import { DAY, HOUR, MINUTE, SECOND } from '../support/duration.js';
import type { Millis } from '../support/time.js';
import type { Snapshot } from './types.js';

export const DEFAULT_CHECKPOINT_INTERVAL = 20;

const UNITS: Record<string, Millis> = {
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

/** How long checkpoints carry a tombstone. Forever, if the setting cannot be understood. */
export function tombstoneRetention({ properties }: Snapshot): Millis {
  const setting = properties['delta.deletedFileRetentionDuration'] ?? 'interval 1 week';
  const terms = [...setting.toLowerCase().matchAll(/([\d.]+)\s*([a-z]+?)s?\b/g)];
  const total = terms.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS[unit] ?? Number.NaN), 0);
  return terms.length === 0 || Number.isNaN(total) ? Number.POSITIVE_INFINITY : total;
}

export function isAppendOnly({ properties }: Snapshot): boolean {
  return properties['delta.appendOnly']?.toLowerCase() === 'true';
}
