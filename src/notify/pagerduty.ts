/**
 * PagerDuty's Events API v2.
 *
 * A second trigger with the same `dedup_key` only adds to the open alert's log, and notifies nobody once the incident
 * is acknowledged. So the key holds the severity: an escalation opens an alert of its own, which pages.
 */
import { MINUTE } from '../support/duration.js';
import { shorten } from '../support/text.js';
import { type Facts, linesOf } from './message.js';
import type { Notification } from './outbox.js';

export const PAGERDUTY_URLS = {
  us: 'https://events.pagerduty.com/v2/enqueue',
  eu: 'https://events.eu.pagerduty.com/v2/enqueue',
};

/** It allows each key about 120 events in any such time, so an earlier retry would be refused too. */
export const RATE_WINDOW = MINUTE;

const LONGEST_SUMMARY = 1024;
const LEVELS: Record<string, string> = { CRITICAL: 'critical', HIGH: 'error', MEDIUM: 'warning', LOW: 'info' };

/** The bodies to post for a message. PagerDuty drops a resolve for a key that has no open alert. */
export function pagerDutyEvents({ thread_id, event, facts }: Notification, routing_key: string): string[] {
  const group: Facts = JSON.parse(facts);
  const keyAt = (level: string) => `alertpipe-${thread_id}-${level}`;
  if (event === 'resolved')
    return Object.values(LEVELS).map((level) =>
      JSON.stringify({ routing_key, event_action: 'resolve', dedup_key: keyAt(level) }),
    );
  const severity = LEVELS[group.severity ?? ''] ?? 'critical';
  const lines = linesOf(event, group);
  const payload = {
    summary: shorten(lines[0] ?? '', LONGEST_SUMMARY),
    source: group.services[0] || 'alertpipe',
    severity,
    timestamp: group.start_time,
    custom_details: { ...group, text: lines.join('\n') },
  };
  return [JSON.stringify({ routing_key, event_action: 'trigger', dedup_key: keyAt(severity), payload })];
}
