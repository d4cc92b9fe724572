import { DAY } from '../../../support/duration.js';
import { digest, firstText, listOf, objectOf, textOf, wordOf } from '../../values/coerce.js';
import { isObject, type JsonObject } from '../../values/json.js';
import type { Format, FormatContext, Mapped } from '../format.js';
import { fault, fromWebhook, runbookIn } from '../format.js';
import { labelsOfDetails, measuresIn, placeIn } from '../labels.js';
import { isIncidentWebhook, mapIncidentWebhook } from './webhook.js';

const STATUSES = new Map([
  ['trigger', 'firing'],
  ['acknowledge', 'acknowledged'],
  ['resolve', 'resolved'],
]);

/** What is sent to PagerDuty (Events v2, change events) and what it sends (webhook v3). */
export const pagerduty: Format = {
  name: 'pagerduty',
  quietTime: DAY,
  recognizes: (record) =>
    ('event_action' in record && ('routing_key' in record || 'dedup_key' in record || hasSummary(record))) ||
    ('routing_key' in record && hasSummary(record)) ||
    isIncidentWebhook(record),
  map(record, context) {
    if (isObject(record.event)) return [mapIncidentWebhook(record.event, context)];
    // A trigger that lacks its `event_action` must be rejected, not read as a change event.
    const isChange = !textOf(record.event_action) && !textOf(record.dedup_key) && !objectOf(record.payload).severity;
    return [isChange ? mapChange(objectOf(record.payload), context) : mapEvent(record, context)];
  },
};

const hasSummary = (record: JsonObject) => 'summary' in objectOf(record.payload);

function mapEvent(record: JsonObject, context: FormatContext): Mapped {
  const status = STATUSES.get(wordOf(record.event_action));
  if (!status) return fault('event_action of a PagerDuty event must be trigger, acknowledge or resolve');
  const [payload, key] = [objectOf(record.payload), textOf(record.dedup_key)];
  if (status !== 'firing' && !key) return fault('a PagerDuty acknowledge or resolve needs the dedup_key of its alert');

  // A trigger with no key is always a new alert.
  const fingerprint = digest('pagerduty', textOf(record.routing_key), key ?? [payload, context.receivedAt]);
  const summary = textOf(payload.summary);
  if (summary === undefined) {
    if (status === 'firing') return fault('a PagerDuty trigger needs payload.summary');
    return fromWebhook({ event_type: 'alert', fingerprint, status }, payload.timestamp, context);
  }
  const details = objectOf(payload.custom_details);
  const links = listOf(record.links).map(objectOf);
  const event = {
    event_type: 'alert',
    ...placeOf(payload, details, context),
    alert_type: textOf(payload.class) ?? summary,
    fingerprint,
    severity: textOf(payload.severity),
    status,
    ...measuresIn(details),
    runbook_url: runbookIn(details) ?? textOf(links.find(({ text }) => /runbook|playbook/.test(wordOf(text)))?.href),
    source_url: textOf(record.client_url),
    message: summary,
  };
  return fromWebhook(event, payload.timestamp, context);
}

function mapChange(payload: JsonObject, context: FormatContext): Mapped {
  const summary = textOf(payload.summary);
  if (summary === undefined)
    return fault('a PagerDuty change event needs payload.summary; an alert needs event_action');
  const details = objectOf(payload.custom_details);
  const event = {
    event_type: 'deployment',
    ...placeOf(payload, details, context),
    // The format has no id, and the summary is what names the change to a reader.
    deployment_id: textOf(details.deployment_id) ?? summary,
    version: firstText(details, ['version', 'sha', 'commit']),
    change_type: textOf(details.change_type) ?? 'change',
    message: summary,
  };
  return fromWebhook(event, payload.timestamp, context);
}

function placeOf(payload: JsonObject, details: JsonObject, context: FormatContext): JsonObject {
  const source = textOf(payload.source);
  // The group or component stands in for a `service` detail that is missing, or that names an exporter.
  const app = firstText(payload, ['group', 'component']) ?? details.app;
  const place = placeIn({ ...details, app, host: source ?? details.host }, context);
  if (!context.identityLabels?.host) place.host_id = source ?? place.host_id;
  return {
    ...place,
    labels: { ...labelsOfDetails(details), component: textOf(payload.component) },
  };
}
