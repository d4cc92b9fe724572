import { firstText, objectOf, textOf, timeOf, wordOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import { SEVERITY_WORDS } from '../../values/vocabulary.js';
import type { FormatContext, Mapped } from '../format.js';
import { episodeId, fault, fromWebhook, notice } from '../format.js';

// By event type, not `data.status`: a change of priority also shows "triggered" there.
const STATUSES = new Map([
  ['incident.triggered', 'firing'],
  ['incident.reopened', 'firing'],
  ['incident.unacknowledged', 'firing'],
  ['incident.acknowledged', 'acknowledged'],
  ['incident.resolved', 'resolved'],
]);

export function isIncidentWebhook(record: JsonObject): boolean {
  const event = objectOf(record.event);
  return 'event_type' in event && 'occurred_at' in event && ('resource_type' in event || 'data' in event);
}

export function mapIncidentWebhook(message: JsonObject, context: FormatContext): Mapped {
  const [type, data] = [wordOf(message.event_type), objectOf(message.data)];
  if (!type) return fault('a PagerDuty webhook needs event.event_type. Use a version 3 subscription');
  const about = {
    application_id: textOf((wordOf(data.type) === 'service' ? data : objectOf(data.service)).summary),
    event_id: textOf(message.id),
  };
  const status = STATUSES.get(type);
  if (!status) {
    const text = firstText(data, ['title', 'content', 'message', 'summary']);
    const event = notice('INFO', text ? `PagerDuty ${type}: ${text}` : `PagerDuty ${type}`, about);
    return fromWebhook(event, message.occurred_at, context);
  }

  const id = textOf(data.id);
  if (!id) return fault(`a PagerDuty ${type} needs the id of its incident in event.data.id`);
  const title = textOf(data.title);
  const priority = textOf(objectOf(data.priority).summary);
  const event = {
    event_type: 'alert',
    ...about,
    labels: { incident_key: textOf(data.incident_key), priority, urgency: textOf(data.urgency) },
    alert_type: title ?? (status === 'firing' ? 'incident' : undefined),
    alert_id: episodeId(id, timeOf(data.reopened_at)) ?? id,
    fingerprint: id,
    // An account can give its priorities any names.
    severity: SEVERITY_WORDS.get(wordOf(priority).replace(/[- _]/g, '')) ?? textOf(data.urgency),
    status,
    message: title,
    starts_at: startOf(type, data),
    ends_at: status === 'resolved' ? timeOf(message.occurred_at) : undefined,
    source_url: textOf(data.html_url),
  };
  return fromWebhook(event, message.occurred_at, context);
}

/** A reopened incident keeps its `created_at`, so that is the start only where the incident is known not to have been reopened. */
function startOf(type: string, data: JsonObject): string | undefined {
  const isFirst = type === 'incident.triggered' || (data.reopened_at === null && type !== 'incident.reopened');
  return timeOf(data.reopened_at) ?? (isFirst ? timeOf(data.created_at) : undefined);
}
