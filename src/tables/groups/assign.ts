import { createHash } from 'node:crypto';
import type { GroupsConfig } from '../../config/config.js';
import { MINUTE } from '../../support/duration.js';
import { type Micros, toMicros } from '../../support/time.js';
import { fits, type Workload, workloadName } from '../../support/workload.js';
import { Muting } from './muting.js';
import { addIncident, isSettled, type OpenGroup, openGroup } from './open-group.js';
import type { AlertState, TimelineEntry, TimelineIncident } from './timeline.js';
import { type Trail, Trails } from './trails.js';

/*
 * Incidents are taken in time order, and each joins an open group or starts one. Groups never merge, so an id holds as
 * its group grows. Each choice depends on those before it, which SQL cannot say without recursion; that is why this
 * one step is TypeScript. No choice looks further back than the longest group, so it can start anywhere.
 */

/** The alerts of one outage mostly begin within this time of its first. */
const ONSET = toMicros(4 * MINUTE);
/** The share of the top score that a second suspect needs. One that alerts in the older group is suspect on its account. */
const RIVAL_SHARE = { stranger: 1 / 3, victim: 3 / 4 };

type Suspect = Workload & { score: number };

interface Choice {
  group: OpenGroup;
  reason: string;
  suspect: Workload | null;
}

export type Assignment = {
  incident_id: string;
  group_id: string;
  group_micros: Micros;
  reason: string;
  suspect: string | undefined;
  suspect_cluster: Workload['cluster'];
  suspect_namespace: Workload['namespace'];
  muted_by: string | undefined;
};

export class Grouper {
  private readonly alerts = new Map<string, AlertState>();
  private readonly groups = new Map<string, OpenGroup>();
  private readonly trails: Trails;
  private readonly muting: Muting;
  /** The incidents of the present instant, each with the state that its fingerprint had before. */
  private instant: [TimelineIncident, AlertState | undefined][] = [];

  constructor(private readonly config: GroupsConfig) {
    this.muting = new Muting(config);
    this.trails = new Trails(config);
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
        this.follow(incident, this.groups.get(group_id) ?? openGroup(group_id, group_micros), storedSuspect(incident));
        continue;
      }
      const { group, reason, suspect } = this.choose(incident, previous);
      this.follow(incident, group, suspect);
      yield {
        incident_id,
        group_id: group.id,
        group_micros: group.startsAt,
        reason,
        suspect: suspect?.application_id,
        suspect_cluster: suspect?.cluster,
        suspect_namespace: suspect?.namespace,
        muted_by: this.muting.judge(incident),
      };
    }
  }

  private choose(incident: TimelineIncident, previous: AlertState | undefined): Choice {
    const now = incident.at_micros;
    const own = this.trails.ofAlert(incident);
    const isOpen = previous !== undefined && previous.resolvedAt === undefined && now <= previous.incident.quiet_micros;
    if (own && isOpen && now - own.lastFiring <= ONSET) {
      return {
        group: own.group,
        reason: 'same alert, still firing',
        suspect: own.group.suspect ?? suspectsOf(incident)[0] ?? null,
      };
    }

    const isSameEpisode = incident.episode_id !== null && incident.episode_id === previous?.incident.episode_id;
    if (own && isSameEpisode && incident.is_resolved && previous?.resolvedAt !== undefined)
      return { group: own.group, reason: 'same episode, sent again after it resolved', suspect: own.group.suspect };

    const suspect = this.likeliestCause(incident);
    const blamesItself = fits(suspect, incident);
    // Two outages can strike one service close together. Their suspects tell them apart.
    const agrees = ({ group }: Trail) => {
      if (!suspect || !group.suspect || fits(group.suspect, suspect)) return true;
      if (now - group.startsAt < ONSET) return blamesItself || fits(group.suspect, incident);
      // A service's own trouble can be a symptom, as long as there is evidence against the group's suspect too.
      return blamesItself && suspectsOf(incident).some((each) => fits(each, group.suspect));
    };
    const isFlap = previous?.resolvedAt !== undefined && now - previous.resolvedAt <= toMicros(this.config.flap_window);
    const unsettled = (trail?: Trail) => trail && !isSettled(trail.group, incident, this.config) && trail;
    const blaming = unsettled(this.trails.recent(incident, 'suspect', incident));
    const sibling = unsettled(this.trails.recent(incident, 'alerting', incident));
    const onSuspect = !blamesItself && unsettled(this.trails.recent(incident, 'alerting', suspect));
    const suspectName = suspect && workloadName(suspect);
    const options: [Trail | false | undefined, string][] = [
      [isOpen && own && agrees(own) && own, 'same alert, still firing'],
      [isFlap && own && agrees(own) && own, 'same alert, soon after it resolved'],
      [unsettled(this.trails.recent(incident, 'suspect', suspect)), `shares the suspect ${suspectName}`],
      [
        onSuspect && (!onSuspect.group.suspect || now - onSuspect.group.startsAt < ONSET) && onSuspect,
        `its suspect ${suspectName} is alerting`,
      ],
      [this.unexplainedAmong(incident), 'shares a lesser suspect with a group that has just begun'],
      [blaming && agrees(blaming) && blaming, `${workloadName(incident)} is the group's suspect`],
      [sibling && agrees(sibling) && sibling, 'same application, close in time'],
    ];
    for (const [trail, reason] of options) if (trail) return { group: trail.group, reason, suspect };
    const id = createHash('sha256').update(`group|${incident.incident_id}`).digest('hex').slice(0, 16);
    return { group: openGroup(id, now), reason: 'first of its group', suspect };
  }

  /**
   * The top suspect, unless that has been failing for some time without raising this alert. Then a second suspect that
   * is new to the trouble is the better reason why the alert begins now.
   */
  private likeliestCause(incident: TimelineIncident): Workload | null {
    const [top = null, ...others] = suspectsOf(incident);
    const older = this.trails.recent(incident, 'suspect', top)?.group;
    if (!top || !older || incident.at_micros - older.startsAt < ONSET) return top;
    const rival = others.find((other) => {
      const isVictim = fits(other, incident) || this.trails.recent(incident, 'alerting', other)?.group.id === older.id;
      return other.score >= top.score * (isVictim ? RIVAL_SHARE.victim : RIVAL_SHARE.stranger);
    });
    return rival ?? top;
  }

  /** An outage's first alerts fire before the evidence is in. They name no suspect, or one on the way to the real one. */
  private unexplainedAmong(incident: TimelineIncident): Trail | undefined {
    const suspects = suspectsOf(incident);
    const isYoung = (trail?: Trail) => trail !== undefined && incident.at_micros - trail.group.startsAt < ONSET;
    for (const suspect of suspects) {
      const alerting = this.trails.recent(incident, 'alerting', suspect);
      const blaming = this.trails.recent(incident, 'suspect', suspect);
      if (isYoung(alerting) && !alerting?.group.suspect) return alerting;
      if (isYoung(blaming) && suspect.score < (suspects[0]?.score ?? 0) * RIVAL_SHARE.stranger) return blaming;
    }
    return undefined;
  }

  private follow(incident: TimelineIncident, group: OpenGroup, suspect: Workload | null): void {
    addIncident(group, incident, suspect);
    this.groups.set(group.id, group);
    this.trails.link(incident, group, suspect);
  }
}

function suspectsOf({ suspects }: TimelineIncident): Suspect[] {
  return JSON.parse(suspects ?? '[]');
}

function storedSuspect({ suspect, suspect_cluster, suspect_namespace }: TimelineIncident): Workload | null {
  return suspect === null ? null : { application_id: suspect, cluster: suspect_cluster, namespace: suspect_namespace };
}
