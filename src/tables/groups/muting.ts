import type { GroupsConfig } from '../../config/config.js';
import { matcher, valueIn } from '../../config/matchers.js';
import { type Inhibition, type Silence, WEEKDAYS } from '../../config/muting.js';
import { DAY, MINUTE, parseDuration } from '../../support/duration.js';
import { type Millis, toMicros, toMillis } from '../../support/time.js';
import { zoneOffset } from '../../support/zones.js';
import type { AlertState, TimelineIncident } from './timeline.js';

type Test = (incident: TimelineIncident) => boolean;

/** Says which silence or inhibition rule, if any, mutes an incident. */
export class Muting {
  private readonly silences: { name: string; matches: Test; covers(time: Millis): boolean }[];
  private readonly rules: (Inhibition & {
    isSource: Test;
    isTarget: Test;
    sources: Map<string, Map<string, AlertState>>;
  })[];

  constructor(private readonly config: GroupsConfig) {
    this.silences = config.silences.map((silence) => ({
      name: silence.name,
      matches: matcher(silence.match),
      covers: schedule(silence),
    }));
    this.rules = config.inhibitions.map((rule) => ({
      ...rule,
      isSource: matcher(rule.source),
      isTarget: matcher(rule.target),
      sources: new Map(),
    }));
  }

  /** Records an incident as a possible inhibitor. Call it for all incidents of one timestamp before judging any. */
  note(state: AlertState): void {
    for (const { isSource, equal, sources } of this.rules) {
      const key = keyOf(state.incident, equal);
      if (isSource(state.incident))
        sources.set(key, (sources.get(key) ?? new Map()).set(state.incident.fingerprint, state));
      else sources.get(key)?.delete(state.incident.fingerprint);
    }
  }

  judge(incident: TimelineIncident): string | undefined {
    // An incident that still fires after the silence ends is not muted.
    const silence = this.silences.find(
      ({ matches, covers }) =>
        matches(incident) && covers(toMillis(incident.at_micros)) && covers(toMillis(incident.last_micros)),
    );
    if (silence) return `silence ${silence.name}`;
    for (const { name, isSource, isTarget, equal, sources } of this.rules) {
      const candidates = isTarget(incident) ? sources.get(keyOf(incident, equal)) : undefined;
      for (const [fingerprint, { incident: source, resolvedAt }] of candidates ?? []) {
        const lapsesAt = Math.min(source.quiet_micros, source.at_micros + toMicros(this.config.max_length) - 1);
        if (resolvedAt !== undefined || incident.at_micros > lapsesAt) candidates?.delete(fingerprint);
        // Alerts that match both sides would otherwise mute each other.
        else if (!(isSource(incident) && isTarget(source))) return `inhibition ${name}`;
      }
    }
    return undefined;
  }
}

/** One environment or cluster never mutes another. */
function keyOf(incident: TimelineIncident, equal: readonly string[] = []): string {
  return JSON.stringify(['environment', 'cluster', ...equal].map((name) => valueIn(incident, name)));
}

/** Times that name no zone, and recurring ones, follow the wall clock of the silence's zone. */
export function schedule({
  from,
  to,
  days = WEEKDAYS,
  at,
  duration = '',
  timezone = 'UTC',
}: Silence): (time: Millis) => boolean {
  const since = (bound: string, instant: number, wall: number) => {
    const text = bound.replace(' ', 'T');
    return /T.*[Z+-]/.test(text)
      ? instant - Date.parse(text)
      : wall - Date.parse(text.includes('T') ? `${text}Z` : text);
  };
  const [hour = 0, minute = 0] = (at ?? '').split(':').map(Number);
  const length = parseDuration(duration) ?? 0;
  return (instant) => {
    const wall = instant + zoneOffset(timezone, instant);
    if ((from && since(from, instant, wall) < 0) || (to && since(to, instant, wall) >= 0)) return false;
    if (!at) return true;
    for (
      let start = Math.floor(wall / DAY) * DAY + (hour * 60 + minute) * MINUTE;
      start + length > wall;
      start -= DAY
    ) {
      if (start <= wall && days.includes(WEEKDAYS[new Date(start).getUTCDay()] ?? '')) return true;
    }
    return false;
  };
}
