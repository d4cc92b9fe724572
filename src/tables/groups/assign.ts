import { createHash } from 'node:crypto';
import type { GroupsConfig } from '../../config/config.js';
import { MINUTE } from '../../support/duration.js';
import { type Micros, toMicros } from '../../support/time.js';
import { Muting } from './muting.js';
import type { AlertState, TimelineEntry, TimelineIncident } from './timeline.js';

/*
 * Incidents are taken in time order, and each joins an open group or starts one. Groups never merge, so an id holds as
 * its group grows. Each choice depends on those before it, which SQL cannot say without recursion; that is why this
 * one step is TypeScript. No choice looks further back than the longest group, so it can start anywhere.
 */

/** The alerts of one outage mostly begin within this time of its first. */
const ONSET = toMicros(4 * MINUTE);
/** The share of the top score that a second suspect needs. One that alerts in the older group is suspect on its account. */
const RIVAL_SHARE = { stranger: 1 / 3, victim: 3 / 4 };

type Kind = 'alert' | 'service' | 'suspect';

interface Group {
  id: string;
  startsAt: Micros;
  /** The first that any of its incidents had. */
  suspect: string | null;
}

interface Choice {
  group: Group;
  reason: string;
  suspect: string | null;
}

/** The group most recently linked to a key, such as a service or a suspect. */
interface Trail {
  group: Group;
  lastFiring: number;
}

export type Assignment = {
  incident_id: string;
  group_id: string;
  group_micros: Micros;
  reason: string;
  suspect: string | null;
  muted_by: string | undefined;
};

export class Grouper {
  private readonly alerts = new Map<string, AlertState>();
  private readonly groups = new Map<string, Group>();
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
        this.follow(
          incident,
          this.groups.get(group_id) ?? { id: group_id, startsAt: group_micros, suspect: null },
          incident.suspect,
        );
        continue;
      }
      const { group, reason, suspect } = this.choose(incident, previous);
      this.follow(incident, group, suspect);
      yield {
        incident_id,
        group_id: group.id,
        group_micros: group.startsAt,
        reason,
        suspect,
        muted_by: this.muting.judge(incident),
      };
    }
  }

  private choose(incident: TimelineIncident, previous: AlertState | undefined): Choice {
    const { at_micros: now, application_id: service } = incident;
    const own = this.open(incident, 'alert', incident.fingerprint);
    const isOpen = previous !== undefined && previous.resolvedAt === undefined && now <= previous.incident.quiet_micros;
    if (own && isOpen && now - own.lastFiring <= ONSET) {
      return {
        group: own.group,
        reason: 'same alert, still firing',
        suspect: own.group.suspect ?? incident.top_suspect,
      };
    }

    const isSameEpisode = incident.episode_id !== null && incident.episode_id === previous?.incident.episode_id;
    if (own && isSameEpisode && incident.is_resolved && previous?.resolvedAt !== undefined)
      return { group: own.group, reason: 'same episode, sent again after it resolved', suspect: own.group.suspect };

    const suspect = this.likeliestCause(incident);
    // Two outages can strike one service close together. Their suspects tell them apart.
    const agrees = ({ group }: Trail) => {
      if (!suspect || !group.suspect || group.suspect === suspect) return true;
      if (now - group.startsAt < ONSET) return [suspect, group.suspect].includes(service);
      // A service's own trouble can be a symptom, as long as there is evidence against the group's suspect too.
      return suspect === service && suspectsOf(incident).some(({ application_id }) => application_id === group.suspect);
    };
    const isFlap = previous?.resolvedAt !== undefined && now - previous.resolvedAt <= toMicros(this.config.flap_window);
    const [blaming, sibling] = [this.recent(incident, 'suspect', service), this.recent(incident, 'service', service)];
    const onSuspect = suspect === service ? undefined : this.recent(incident, 'service', suspect);
    const options: [Trail | false | undefined, string][] = [
      [isOpen && own && agrees(own) && own, 'same alert, still firing'],
      [isFlap && own && agrees(own) && own, 'same alert, soon after it resolved'],
      [this.recent(incident, 'suspect', suspect), `shares the suspect ${suspect}`],
      [
        onSuspect && (!onSuspect.group.suspect || now - onSuspect.group.startsAt < ONSET) && onSuspect,
        `its suspect ${suspect} is alerting`,
      ],
      [this.unexplainedAmong(incident), 'shares a lesser suspect with a group that has just begun'],
      [blaming && agrees(blaming) && blaming, `${service} is the group's suspect`],
      [sibling && agrees(sibling) && sibling, 'same application, close in time'],
    ];
    for (const [trail, reason] of options) if (trail) return { group: trail.group, reason, suspect };
    const id = createHash('sha256').update(`group|${incident.incident_id}`).digest('hex').slice(0, 16);
    return { group: { id, startsAt: now, suspect: null }, reason: 'first of its group', suspect };
  }

  /**
   * The top suspect, unless that has been failing for some time without raising this alert. Then a second suspect that
   * is new to the trouble is the better reason why the alert begins now.
   */
  private likeliestCause(incident: TimelineIncident): string | null {
    const [top, ...others] = suspectsOf(incident);
    const older = this.recent(incident, 'suspect', incident.top_suspect)?.group;
    if (!top || !older || incident.at_micros - older.startsAt < ONSET) return incident.top_suspect;
    const rival = others.find(({ application_id, score }) => {
      const isVictim =
        application_id === incident.application_id ||
        this.recent(incident, 'service', application_id)?.group.id === older.id;
      return score >= top.score * (isVictim ? RIVAL_SHARE.victim : RIVAL_SHARE.stranger);
    });
    return (rival ?? top).application_id;
  }

  /** An outage's first alerts fire before the evidence is in. They name no suspect, or one on the way to the real one. */
  private unexplainedAmong(incident: TimelineIncident): Trail | undefined {
    const suspects = suspectsOf(incident);
    const isYoung = (trail?: Trail) => trail !== undefined && incident.at_micros - trail.group.startsAt < ONSET;
    for (const { application_id, score } of suspects) {
      const [alerting, blaming] = [
        this.recent(incident, 'service', application_id),
        this.recent(incident, 'suspect', application_id),
      ];
      if (isYoung(alerting) && !alerting?.group.suspect) return alerting;
      if (isYoung(blaming) && score < (suspects[0]?.score ?? 0) * RIVAL_SHARE.stranger) return blaming;
    }
    return undefined;
  }

  private open(incident: TimelineIncident, kind: Kind, name: string | null): Trail | undefined {
    const trail = name === null ? undefined : this.trails.get(keyOf(incident, kind, name));
    return trail && incident.at_micros - trail.group.startsAt < toMicros(this.config.max_length) ? trail : undefined;
  }

  private recent(incident: TimelineIncident, kind: Kind, name: string | null): Trail | undefined {
    const trail = this.open(incident, kind, name);
    return trail && incident.at_micros - trail.lastFiring <= toMicros(this.config.gap) ? trail : undefined;
  }

  private follow(incident: TimelineIncident, group: Group, suspect: string | null): void {
    group.suspect ??= suspect;
    this.groups.set(group.id, group);
    const names: [Kind, string | null][] = [
      ['alert', incident.fingerprint],
      ['service', incident.application_id],
      ['suspect', suspect],
    ];
    for (const [kind, name] of names) {
      if (name === null) continue;
      const key = keyOf(incident, kind, name);
      const old = this.trails.get(key);
      this.trails.set(key, {
        group,
        lastFiring: Math.max(incident.last_micros, old?.group === group ? old.lastFiring : 0),
      });
    }
  }
}

function suspectsOf({ suspects }: TimelineIncident): { application_id: string; score: number }[] {
  return JSON.parse(suspects ?? '[]');
}

function keyOf({ environment }: TimelineIncident, kind: Kind, name: string): string {
  return `${kind}\0${environment ?? ''}\0${name}`;
}
