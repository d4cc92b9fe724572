import type { GroupsConfig } from '../../config/config.js';
import { toMicros } from '../../support/time.js';
import { fits, isSameWorkload, type Workload } from '../../support/workload.js';
import { isSettled, type OpenGroup } from './open-group.js';
import type { TimelineIncident } from './timeline.js';

/** The `application_id` of alerts that name no service. They have nothing in common for that. */
const NO_SERVICE = 'unknown';

/** The group most recently linked to an alert or a workload, and when it last fired on that account. */
export interface Trail {
  group: OpenGroup;
  lastFiring: number;
}

/** A workload is linked to the group in which it alerts, and to the group that suspects it. */
type Role = 'alerting' | 'suspect';
type WorkloadTrail = Trail & { workload: Workload; role: Role };

/** Finds the groups that an incident could join. Each environment has trails of its own. */
export class Trails {
  private readonly ofAlerts = new Map<string, Trail>();
  private readonly ofNamesakes = new Map<string, WorkloadTrail[]>();

  constructor(private readonly config: GroupsConfig) {}

  /** The trail of the incident's own fingerprint, if that group still takes incidents. */
  ofAlert(incident: TimelineIncident): Trail | undefined {
    const trail = this.ofAlerts.get(keyOf(incident, incident.fingerprint));
    return trail && this.isOpen(trail, incident) && isInCluster(trail, incident) ? trail : undefined;
  }

  /** The workload's trail in this role, if it fired within `groups.gap`. */
  recent(incident: TimelineIncident, role: Role, workload: Workload | null): Trail | undefined {
    if (!workload) return undefined;
    const namesakes = this.namesakes(incident, workload);
    const seen = namesakes.map((trail) => trail.workload);
    return namesakes
      .filter((trail) => trail.role === role && incident.at_micros - trail.lastFiring <= toMicros(this.config.gap))
      .filter((trail) => isInCluster(trail, incident) && isSameWorkload(workload, trail.workload, seen))
      .sort((one, other) => other.group.startsAt - one.group.startsAt || one.group.id.localeCompare(other.group.id))[0];
  }

  /** Records that the incident, with this suspect, is in the group. */
  link(incident: TimelineIncident, group: OpenGroup, suspect: Workload | null): void {
    const extended = (old?: Trail): Trail => ({
      group,
      lastFiring: Math.max(incident.last_micros, old?.group === group ? old.lastFiring : 0),
    });
    const alert = keyOf(incident, incident.fingerprint);
    this.ofAlerts.set(alert, extended(this.ofAlerts.get(alert)));

    for (const [role, named] of [
      ['alerting', incident],
      ['suspect', suspect],
    ] as const) {
      if (!named || named.application_id === NO_SERVICE) continue;
      const workload = { application_id: named.application_id, cluster: named.cluster, namespace: named.namespace };
      const namesakes = this.namesakes(incident, workload);
      const old = namesakes.find((trail) => trail.role === role && isNamedAlike(trail.workload, workload));
      // A repeat in an old group must not lead a new outage's alerts away from their own.
      if (old && old.group.startsAt > group.startsAt && isSettled(group, incident, this.config)) continue;
      this.ofNamesakes.set(keyOf(incident, workload.application_id), [
        ...namesakes.filter((trail) => trail !== old),
        { ...extended(old), workload, role },
      ]);
    }
  }

  private namesakes(incident: TimelineIncident, { application_id }: Workload): WorkloadTrail[] {
    return (this.ofNamesakes.get(keyOf(incident, application_id)) ?? []).filter((trail) =>
      this.isOpen(trail, incident),
    );
  }

  private isOpen({ group }: Trail, { at_micros }: TimelineIncident): boolean {
    return at_micros - group.startsAt < toMicros(this.config.max_length);
  }
}

function isInCluster({ group }: Trail, { cluster }: TimelineIncident): boolean {
  return !group.cluster || !cluster || group.cluster === cluster;
}

function isNamedAlike(one: Workload, other: Workload): boolean {
  return fits(one, other) && !one.cluster === !other.cluster && !one.namespace === !other.namespace;
}

function keyOf({ environment }: TimelineIncident, name: string): string {
  return `${environment ?? ''}\0${name}`;
}
