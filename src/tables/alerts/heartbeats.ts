import type { Config } from '../../config/config.js';
import type { Dialect } from '../../engine/dialect.js';

/** Alerts that fire to prove that alerting works, or only to steer Alertmanager. None of them tells of an outage. */
const ALWAYS = ['DeadMansSwitch', 'InfoInhibitor', 'Watchdog'];

export const heartbeatNames = ({ heartbeats = [] }: Config): string[] =>
  [...new Set([...ALWAYS, ...heartbeats])].sort();

/** For the settings of a table that leaves heartbeats out. */
export function heartbeatSettings(config: Config): { heartbeats?: string[] } {
  const added = heartbeatNames(config).filter((name) => !ALWAYS.includes(name));
  return added.length > 0 ? { heartbeats: added } : {};
}

/** A condition on Bronze's alerts, which is never null. Names must match exactly, so that no real alert is taken for one. */
export function isHeartbeat(sql: Dialect, config: Config): string {
  return `coalesce(alert_type in (${heartbeatNames(config).map(sql.text).join(', ')}), false)`;
}

/** A relation with the other rows of `alerts`. */
export function withoutHeartbeats(sql: Dialect, config: Config, alerts: string): string {
  return `(select * from ${alerts} where not ${isHeartbeat(sql, config)}) as outage_alerts`;
}
