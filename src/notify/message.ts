import type { Analysis } from '../analysis/analyzer.js';
import type { GroupLine } from '../queries/groups.js';
import { plural, printable, shorten } from '../support/text.js';
import type { Notification } from './outbox.js';
import type { GroupState } from './transitions.js';

const LONGEST = { name: 120, sentence: 600, list: 20, slackLine: 700 };

type AnalysisColumn = Exclude<keyof Analysis, 'patterns'> | 'analyzer' | 'model' | 'runbook';

/** A group as it stood when its message was queued, so that every attempt posts the same. */
export interface Facts extends GroupState, Partial<Pick<GroupLine, AnalysisColumn>> {
  services: string[];
  alert_types: string[];
  ungrounded_names: string[];
  confirmed_causes: string[];
}

/** JSON text of bounded size, whatever the alerts and the model said. */
export function packFacts(facts: Facts): string {
  return JSON.stringify(facts, (key, value) => {
    if (Array.isArray(value)) return value.slice(0, LONGEST.list);
    if (typeof value !== 'string' || key === 'runbook') return value ?? null;
    return shorten(value, LONGEST.sentence);
  });
}

export function bodyOf(message: Notification, format: 'slack' | 'json'): string {
  const { notification_id: id, thread_id, event, facts } = message;
  const group: Facts = JSON.parse(facts);
  const lines = linesOf(event, group);
  if (format === 'json') return JSON.stringify({ id, thread_id, event, ...group, text: lines.join('\n') });
  const text = lines.map(forSlack).join('\n');
  return JSON.stringify({ id, text, mrkdwn: false, unfurl_links: false, unfurl_media: false });
}

export function linesOf(event: Notification['event'], group: Facts): string[] {
  const some = (names: string[]) => {
    const first = names.slice(0, 3).map((name) => shorten(name, LONGEST.name));
    return `${first.join(', ')}${names.length > 3 ? ' and more' : ''}`;
  };
  const time = (iso: string) => `${iso.slice(0, 19).replace('T', ' ')} UTC`;
  const state = {
    opened: ['expired', 'resolved'].includes(group.status) ? 'Fired' : 'Firing',
    reopened: 'Firing again',
    resolved: 'Resolved',
  };
  const place = `${some(group.services)}${group.environment ? ` (${group.environment})` : ''}`;
  const end = group.resolved_at ? `, resolved ${time(group.resolved_at)}` : '';
  const lines = [
    `${state[event]}: ${group.severity ? `${group.severity} ` : ''}${some(group.alert_types)} on ${place}`,
    `${plural(group.firing_count, 'firing')} since ${time(group.start_time)}${end}${group.is_flapping ? ', flapping' : ''}`,
    (event === 'reopened' || (event === 'opened' && group.is_flapping)) &&
      'No more messages follow until it stays resolved.',
    group.root_cause &&
      `Cause (${group.model ?? group.analyzer}, confidence ${group.confidence_score?.toFixed(2)}): ${group.root_cause}`,
    group.ungrounded_names.length > 0 && `Warning: its evidence does not mention ${some(group.ungrounded_names)}.`,
    group.confirmed_causes[0] && `Seen before: ${group.confirmed_causes[0]}`,
    event !== 'resolved' && group.recommended_action && `Next: ${group.recommended_action}`,
    event !== 'resolved' && group.runbook && `Runbook: ${group.runbook}`,
    `Details: alertpipe show ${group.group_id}`,
  ];
  // Line breaks are removed, so that text from an alert or a model cannot forge a line of the message.
  return lines.flatMap((line) => (line ? printable(line.replace(/\s+/g, ' ')) : []));
}

/** A zero-width space breaks what Slack and its look-alikes would read as a mention or a disguised link. */
function forSlack(line: string): string {
  const inert = line
    .replace(/(?<![\w/])@(?=\S)|@(?=(?:channel|here|everyone|all)\b)|\](?=\()/gi, '$&\u200b')
    .replaceAll('&', '&amp;')
    .replaceAll('<', '&lt;')
    .replaceAll('>', '&gt;');
  return shorten(inert, LONGEST.slackLine).replace(/&\w*…$/, '…');
}
