import { type ExplainedEvent, type Explanation, explain } from '../index.js';
import { grouped, plural } from '../support/text.js';
import { defineCommand } from './command.js';
import { countOption } from './flags.js';
import { causeAndNextStep } from './output/incident.js';
import { labelled, oneLine, shortTime } from './output/layout.js';
import { displayPath } from './output/run.js';

export default defineCommand<{ limit: number }>({
  name: 'explain',
  summary: 'say where an alert went, and why',
  arguments: [['<ALERT_ID>', "an alert's alert_id, as its source gave it or as bronze_events holds it"]],
  options: [countOption('--limit <N>', 'how many events to follow, if several share the id', 10)],
  examples: ['alertpipe explain alert-1042'],

  async run({ lake, print }, [id = ''], { limit }) {
    const explanation = await explain(lake, id, { limit });
    print(explanation, () => describe(explanation));
  },
});

function describe({ alert_id, total_events, events, total_rejects, rejects }: Explanation): string {
  const sections = events.map((event) => describeEvent(alert_id, event));
  if (total_events > 1) {
    const rest =
      total_events > events.length ? ` The newest ${grouped(events.length)} follow; --limit shows more.` : '';
    sections.unshift(`${plural(total_events, 'event')} share this id.${rest}`);
  }
  if (total_rejects > 0) {
    const lines = rejects.map(({ file, line, reason }) => oneLine(`${displayPath(file)}:${line}: ${reason}`));
    if (total_rejects > rejects.length) lines.push(`… and ${grouped(total_rejects - rejects.length)} more.`);
    const heading = `${plural(total_rejects, 'rejected record holds', 'rejected records hold')} this id (see the table bronze_rejects):`;
    sections.push([heading, ...lines].join('\n  '));
  }
  return sections.join('\n\n');
}

function describeEvent(id: string, event: ExplainedEvent): string {
  const { status, severity, alert_type, application_id, host_id, timestamp, window, group, waiting_for } = event;
  const place = host_id && host_id !== application_id ? `${application_id} ${host_id}` : application_id;
  const facts = {
    File: describeOrigin(event),
    Fingerprint: describeFingerprint(event),
    Episode: event.episode_id,
    Outcome: describeOutcome(event),
    Window:
      window &&
      `${shortTime(window.start)}${window.end ? ` to ${shortTime(window.end)}` : ''}, ${plural(window.firings, 'firing')}`,
    Incident: event.incident_id ?? (window && missing(event)),
    Muted: group && (event.muted_by ? `by ${event.muted_by}` : 'no'),
    Group: group ? describeGroup(group) : event.incident_id && missing(event),
    Waiting: waiting_for && `\`alertpipe ${waiting_for}\` has input of this time to read, so this may change.`,
  };
  const subject = alert_type === null ? 'an alert named by its fingerprint' : `${alert_type} on ${place}`;
  return [
    oneLine(`${id}  ${severity ? `${severity} ` : ''}${subject} (${status}, ${shortTime(timestamp)} UTC)`),
    ...Object.entries(facts).flatMap(([label, text]) => (text ? labelled(`  ${`${label}:`.padEnd(12)}`, text) : [])),
    ...(event.analysis && status === 'firing' ? causeAndNextStep(event.analysis, '  ') : []),
  ].join('\n');
}

function describeOrigin({ origin, file, format }: ExplainedEvent): string {
  if (file !== null) return `${displayPath(file)}${format ? ` (${format})` : ''}`;
  return origin === 'expired'
    ? 'unknown: the event has expired from Bronze'
    : 'none: it is not in Bronze, but was raised for a row of gold_anomalies';
}

function describeFingerprint({ fingerprint, fingerprint_from: from }: ExplainedEvent): string {
  if (from === null) return fingerprint;
  return `${fingerprint}, ${from === 'source' ? 'given by its source' : `a hash of ${from.join(', ')}`}`;
}

function describeOutcome({ outcome, kept, status, is_repeat, group }: ExplainedEvent): string {
  const first = `${kept?.alert_id} (${kept?.severity ? `${kept.severity}, ` : ''}${shortTime(kept?.timestamp ?? null)})`;
  const isRepeat = is_repeat && group?.status === 'resolved';
  return {
    kept: 'kept: it is the first firing of its fingerprint in its window',
    suppressed: `suppressed as a repeat of ${first}, which was kept`,
    applied: isRepeat
      ? `changed nothing: ${first} had already resolved`
      : `${status} the alert that was kept as ${first}`,
    stale:
      status === 'firing' ? 'reopened nothing: its episode had ended' : 'changed nothing: a newer episode had begun',
    unmatched: 'changed nothing: no group of its fingerprint began within groups.follow before it',
    heartbeat: 'a heartbeat: it raises no incident, and `alertpipe status` shows when it was last heard',
    waiting: 'not deduplicated yet: run `alertpipe dedup`',
    expired: 'unknown: the deduplicated alerts of its time have expired',
  }[outcome];
}

function describeGroup({ group_id, reason, status, incident_count }: NonNullable<ExplainedEvent['group']>): string {
  return `${group_id}${status ? ` (${status}, ${plural(incident_count ?? 0, 'incident')})` : ''}: ${reason}`;
}

function missing({ waiting_for }: ExplainedEvent): string {
  return waiting_for ? 'none yet: run `alertpipe correlate`' : 'none is stored: Gold has expired or was not built';
}
