/**
 * PagerDuty's Events API v2.
 *
 * A second trigger with the same `dedup_key` only adds to the open alert's log, and notifies nobody once the incident
 * is acknowledged. So the key holds the severity: an escalation opens an alert of its own, which pages.
 */

import { MINUTE } from '../support/duration.js';
import { webLink } from '../support/links.js';
import { shorten } from '../support/text.js';
import { type Facts, linesOf } from './message.js';
import type { Notification } from './outbox.js';

export const PAGERDUTY_URLS = {
  us: 'https://events.pagerduty.com/v2/enqueue',
  eu: 'https://events.eu.pagerduty.com/v2/enqueue',
};

/** It allows each key about 120 events in any such time, so an earlier retry would be refused too. */
export const RATE_WINDOW = MINUTE;

const LONGEST = { summary: 1024, field: 255 };
const LEVELS: Record<string, string> = { CRITICAL: 'critical', HIGH: 'error', MEDIUM: 'warning', LOW: 'info' };

/** The bodies to post for a message. PagerDuty drops a resolve for a key that has no open alert. */
export function pagerDutyEvents({ thread_id, event, facts }: Notification, routing_key: string): string[] {
  const group: Facts = JSON.parse(facts);
  const keyAt = (level: string) => `alertpipe-${thread_id}-${level}`;
  if (event === 'resolved')
    return Object.values(LEVELS).map((level) =>
      JSON.stringify({ routing_key, event_action: 'resolve', dedup_key: keyAt(level) }),
    );
  // An alert with no severity may be the worst there is.
  const severity = LEVELS[group.severity ?? ''] ?? 'critical';
  const lines = linesOf(event, group);
  // The text names every service already. With these lists too, a body could pass the limit of 512 KB.
  const { services, workloads = services, ...details } = group;
  const payload = {
    summary: clip(lines[0] ?? '', LONGEST.summary),
    source: clip(workloads[0] || 'alertpipe', LONGEST.field),
    severity,
    timestamp: group.start_time,
    component: group.top_suspect ? clip(group.top_suspect, LONGEST.field) : undefined,
    group: group.environment ? clip(group.environment, LONGEST.field) : undefined,
    class: group.alert_types[0] && clip(group.alert_types[0], LONGEST.field),
    custom_details: { text: lines.join('\n'), event, ...details },
  };
  const links = Object.entries({ Runbook: group.runbook, Source: group.source_url }).flatMap(([text, href]) =>
    webLink(href) ? { href, text } : [],
  );
  const trigger = { routing_key, event_action: 'trigger', dedup_key: keyAt(severity), client: 'alertpipe' };
  return [JSON.stringify({ ...trigger, payload, links })];
}

/** The limits are given in characters. Keeping to them in bytes is right however those are counted. */
function clip(text: string, bytes: number): string {
  let clipped = shorten(text, bytes);
  while (Buffer.byteLength(clipped) > bytes) clipped = shorten(clipped, clipped.length - 1);
  return clipped;
}
