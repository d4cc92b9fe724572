import { createHash } from 'node:crypto';
import type { GroupsConfig } from '../../config/config.js';
import { Muting } from './muting.js';
import type { AlertState, TimelineEntry, TimelineIncident } from './timeline.js';

/*
 * Incidents are taken in time order, and each joins an open group or starts one. Groups never merge, so an id holds as
 * its group grows. Each choice depends on those before it, which SQL cannot say without recursion; that is why this
 * one step is TypeScript. No choice looks further back than the longest group, so it can start anywhere.
 */

interface Group {
  id: string;
  startsAt: number;
}

/** The group that last had to do with something. */
interface Trail {
  group: Group;
  lastFiring: number;
  suspect: string | null;
}

export type Assignment = {
  incident_id: string;
  group_id: string;
  group_micros: number;
  reason: string;
  muted_by: string | undefined;
};

export class Grouper {
  private readonly alerts = new Map<string, AlertState>();
  private readonly trails = new Map<string, Trail>();
  private readonly muting: Muting;
  /** The incidents of the present instant, each with the state that its fingerprint had before. */
  private instant: [TimelineIncident, AlertState | undefined][] = [];

  constructor(private readonly config: GroupsConfig) {
    this.muting = new Muting(config);
  }

  /** Takes the next entries, in which a resolve follows the incidents of its instant. */
  *take(entries: Iterable<TimelineEntry>): Generator<Assignment> {
    for (const entry of entries) {
      if (entry.incident_id === null || entry.at_micros !== this.instant[0]?.[0].at_micros) yield* this.finish();
      const previous = this.alerts.get(entry.fingerprint);
      if (entry.incident_id !== null) {
        const state = { incident: entry };
        this.alerts.set(entry.fingerprint, state);
        this.muting.note(state);
        this.instant.push([entry, previous]);
      } else if (previous && entry.at_micros >= previous.incident.last_micros) previous.resolvedAt ??= entry.at_micros;
    }
  }

  *finish(): Generator<Assignment> {
    for (const [incident, previous] of this.instant.splice(0)) {
      const { incident_id, group_id, group_micros } = incident;
      if (group_id !== null && group_micros !== null) {
        this.follow(incident, { id: group_id, startsAt: group_micros });
        continue;
      }
      const [group, reason] = this.choose(incident, previous);
      this.follow(incident, group);
      yield {
        incident_id,
        group_id: group.id,
        group_micros: group.startsAt,
        reason,
        muted_by: this.muting.judge(incident),
      };
    }
  }

  private choose(incident: TimelineIncident, previous: AlertState | undefined): [Group, reason: string] {
    const { at_micros: now, application_id: service, top_suspect: suspect } = incident;
    const [gap, flapWindow, maxLength] = [
      this.config.gap * 1000,
      this.config.flap_window * 1000,
      this.config.max_length * 1000,
    ];
    const open = (kind: string, name: string | null) => {
      const trail = name === null ? undefined : this.trails.get(keyOf(incident, kind, name));
      return trail && now - trail.group.startsAt < maxLength ? trail : undefined;
    };
    const recent = (kind: string, name: string | null) => {
      const trail = open(kind, name);
      return trail && now - trail.lastFiring <= gap ? trail : undefined;
    };
    // Two outages can strike one service close together. Their suspects tell them apart.
    const agrees = (trail: Trail) =>
      !suspect || !trail.suspect || trail.suspect === suspect || [suspect, trail.suspect].includes(service);

    const own = open('alert', incident.fingerprint);
    if (own && previous) {
      const { resolvedAt, incident: last } = previous;
      if (resolvedAt === undefined && now <= last.quiet_micros) return [own.group, 'same alert, still firing'];
      if (resolvedAt !== undefined && now - resolvedAt <= flapWindow && agrees(own))
        return [own.group, 'same alert, soon after it resolved'];
    }
    const shared = recent('suspect', suspect) ?? (suspect === service ? undefined : recent('service', suspect));
    if (shared) return [shared.group, `shares the suspect ${suspect}`];
    const blaming = recent('suspect', service);
    if (blaming && agrees(blaming)) return [blaming.group, `${service} is the group's suspect`];
    const sibling = recent('service', service);
    if (sibling && agrees(sibling)) return [sibling.group, 'same application, close in time'];
    const id = createHash('sha256').update(`group|${incident.incident_id}`).digest('hex').slice(0, 16);
    return [{ id, startsAt: now }, 'first of its group'];
  }

  private follow(incident: TimelineIncident, group: Group): void {
    const names = { alert: incident.fingerprint, service: incident.application_id, suspect: incident.top_suspect };
    for (const [kind, name] of Object.entries(names)) {
      if (name === null) continue;
      const key = keyOf(incident, kind, name);
      const old = this.trails.get(key);
      const same = old?.group.id === group.id ? old : undefined;
      const lastFiring = Math.max(incident.last_micros, same?.lastFiring ?? 0);
      this.trails.set(key, { group, lastFiring, suspect: incident.top_suspect ?? same?.suspect ?? null });
    }
  }
}

function keyOf({ environment }: TimelineIncident, kind: string, name: string): string {
  return `${kind}\0${environment ?? ''}\0${name}`;
}
