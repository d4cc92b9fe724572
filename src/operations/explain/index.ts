import type { Config } from '../../config/config.js';
import { builtWith } from '../../lake/built-with.js';
import type { Lake } from '../../lake/lake.js';
import type { Stage } from '../../pipeline/stages.js';
import { type IncidentLine, incidentRows, LINE_COLUMNS } from '../../queries/incidents.js';
import { expiredBefore } from '../../refresh/horizon.js';
import { AlertpipeError, UsageError } from '../../support/errors.js';
import { isoMillis } from '../../support/time.js';
import { heartbeatNames } from '../../tables/alerts/heartbeats.js';
import { silverAlerts } from '../../tables/alerts/silver-alerts.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { stagesBehind } from './behind.js';
import { findRejects, findTrails, type Reject, type Trail } from './trail.js';

/**
 * - `kept`, `suppressed`: the first firing of its deduplication window, or a repeat of it.
 * - `applied`, `unmatched`: a resolve or acknowledgement that reached a group, or found no firing in time.
 * - `stale`: a firing of an episode that is over, or a resolve or acknowledgement of an older one.
 * - `heartbeat`: it stays in Bronze, and tells of no outage.
 * - `waiting`: `dedup` has not read it. `expired`: its window is no longer stored.
 */
export type Outcome = 'kept' | 'suppressed' | 'applied' | 'unmatched' | 'stale' | 'heartbeat' | 'waiting' | 'expired';

export interface ExplainedEvent
  extends Pick<
    Trail,
    'timestamp' | 'status' | 'severity' | 'alert_type' | 'application_id' | 'host_id' | 'file' | 'fingerprint'
  > {
  origin: 'bronze' | 'expired' | 'anomaly';
  format: string | null;
  /** `source`, or the fields that were hashed. Null if the event is not in Bronze. */
  fingerprint_from: 'source' | string[] | null;
  episode_id: string | null;
  /** The event before it, of the same alert, had the same status. */
  is_repeat: boolean;
  outcome: Outcome;
  window: { start: string; end: string | null; firings: number } | null;
  kept: { alert_id: string | null; timestamp: string; severity: string | null } | null;
  incident_id: string | null;
  muted_by: string | null;
  group: (Pick<Trail, 'group_id' | 'reason' | 'resolved_at' | 'incident_count'> & { status: string | null }) | null;
  analysis: IncidentLine | null;
  /** The first stage that has not yet processed this event's time. Running it may change the fields above. */
  waiting_for: Stage | null;
}

export interface Explanation {
  alert_id: string;
  total_events: number;
  /** The newest, in time order. */
  events: ExplainedEvent[];
  total_rejects: number;
  rejects: Reject[];
  /** Events before this time are no longer in Bronze. */
  bronze_expired_before: string | null;
}

/** Where the events with this `alert_id` went, and why. It reports stored rows and recomputes none. */
export async function explain(lake: Lake, id: string, { limit = 10 } = {}): Promise<Explanation> {
  if (id.trim() === '') throw new UsageError("The id is empty. Give an alert's alert_id.");
  return lake.reading(async (workspace) => {
    const [engine, config] = [await workspace.engine(), await builtWith(lake)];
    const expiry = {
      bronze: expiredBefore(await lake.table(bronzeEvents).snapshot()),
      silver: expiredBefore(await lake.table(silverAlerts).snapshot()),
    };
    const bronze_expired_before = expiry.bronze > 0 ? isoMillis(expiry.bronze) : null;
    const { total, trails } = await findTrails(lake, engine, config, id, limit);
    const { total: total_rejects, rejects } = await findRejects(lake, engine, id, limit);
    if (total + total_rejects === 0) throw notFound(id, bronze_expired_before);

    const wanted = trails.flatMap(({ incident_id, first_seen_timestamp }) =>
      incident_id && first_seen_timestamp ? { incident_id, alert_timestamp: first_seen_timestamp } : [],
    );
    const incidents = await incidentRows<IncidentLine>(lake, engine, wanted, LINE_COLUMNS);
    const behindAt = await stagesBehind(lake);
    const events = trails.map((trail): ExplainedEvent => {
      const { timestamp, status, severity, alert_type, application_id, host_id, file, format, fingerprint } = trail;
      const at = Date.parse(timestamp);
      const waiting_for = behindAt([at, at + 1]);
      const outcome = outcomeOf(trail, id, config, { waiting_for, isExpired: at < expiry.silver });
      const isCounted =
        ['kept', 'suppressed', 'applied'].includes(outcome) || (outcome === 'stale' && status === 'firing');
      const rows = relatedRows(isCounted ? trail : {});
      const hashed = trail.has_own_fingerprint ? 'source' : config.dedup.fingerprint_fields;
      return {
        ...{ timestamp, status, severity, alert_type, application_id, host_id, file, format, fingerprint },
        origin: file !== null ? 'bronze' : at < expiry.bronze ? 'expired' : 'anomaly',
        fingerprint_from: file === null ? null : hashed,
        episode_id: trail.episode_id,
        is_repeat: trail.is_repeat ?? false,
        outcome,
        ...rows,
        analysis: incidents.find(({ incident_id }) => incident_id === rows.incident_id) ?? null,
        waiting_for,
      };
    });
    return { alert_id: id, total_events: total, events, total_rejects, rejects, bronze_expired_before };
  });
}

function outcomeOf(
  trail: Trail,
  id: string,
  config: Config,
  { waiting_for, isExpired }: { waiting_for: Stage | null; isExpired: boolean },
): Outcome {
  const isFiring = trail.status === 'firing';
  if (trail.first_seen_timestamp === null) {
    if (heartbeatNames(config).includes(trail.alert_type)) return 'heartbeat';
    if (isExpired) return 'expired';
    return isFiring || waiting_for === 'dedup' ? 'waiting' : 'unmatched';
  }
  if (trail.is_ignored) return 'stale';
  if (isFiring) {
    const isFirst = trail.kept_alert_id === id && trail.first_seen_timestamp === trail.timestamp && trail.copy === 1;
    return isFirst ? 'kept' : 'suppressed';
  }
  const isTooLate = Date.parse(trail.timestamp) >= Date.parse(trail.group_start ?? '') + config.groups.follow;
  return isTooLate ? 'unmatched' : 'applied';
}

function relatedRows(
  trail: Partial<Trail>,
): Pick<ExplainedEvent, 'window' | 'kept' | 'incident_id' | 'muted_by' | 'group'> {
  const { window_start: start, window_end: end = null, first_seen_timestamp: timestamp, group_id } = trail;
  const { reason = null, resolved_at = null, incident_count = null, group_status: status = null } = trail;
  return {
    window: start ? { start, end, firings: (trail.suppressed_count ?? 0) + 1 } : null,
    kept: timestamp
      ? { alert_id: trail.kept_alert_id ?? null, timestamp, severity: trail.kept_severity ?? null }
      : null,
    incident_id: trail.incident_id ?? null,
    muted_by: trail.muted_by ?? null,
    group: group_id ? { group_id, reason, status, resolved_at, incident_count } : null,
  };
}

function notFound(id: string, expiredBefore: string | null): AlertpipeError {
  const expired = expiredBefore
    ? ` Events before ${expiredBefore} have expired, and of those only the alerts that were kept can still be found.`
    : '';
  return new AlertpipeError(
    `No alert or rejected record has the id "${id}".${expired} \`alertpipe status\` shows whether input is waiting; ` +
      "for a group's or an incident's id, use `alertpipe show`.",
  );
}
