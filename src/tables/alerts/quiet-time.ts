import type { GroupsConfig } from '../../config/config.js';
import type { Dialect } from '../../engine/dialect.js';
import { toMicros } from '../../support/time.js';

/** All that the quiet times depend on. */
export function quietTimeSettings({ quiet_times, expire_after, expire_after_by_format }: GroupsConfig) {
  return { quiet_times, expire_after, expire_after_by_format };
}

function quietTimesByFormat({ quiet_times, expire_after_by_format }: GroupsConfig): Record<string, number> {
  return { ...quiet_times, ...expire_after_by_format };
}

export function longestQuietTime(groups: GroupsConfig): number {
  return Math.max(groups.expire_after, ...Object.values(quietTimesByFormat(groups)));
}

/** SQL for how long an alert may go without firing, which depends on how often its source repeats it. */
export function quietTime(sql: Dialect, groups: GroupsConfig, formatColumn: string): string {
  const cases = Object.entries(quietTimesByFormat(groups)).map(
    ([format, time]) => `when ${sql.text(format)} then ${toMicros(time)}`,
  );
  return `case ${formatColumn} ${cases.join(' ')} else ${toMicros(groups.expire_after)} end`;
}
