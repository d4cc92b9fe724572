import { DAY } from '../../support/duration.js';
import { firstText, objectOf, textOf, timeOf, wordOf } from '../values/coerce.js';
import type { Format } from './format.js';
import { fault, fromWebhook, notice, runbookIn } from './format.js';
import { labelsOfDetails, labelsOfTags, measuresIn, placeIn } from './labels.js';

const STATUSES = new Map([
  ['create', 'firing'],
  ['unacknowledge', 'firing'],
  ['acknowledge', 'acknowledged'],
  ['close', 'resolved'],
  ['delete', 'resolved'],
]);

export const opsgenie: Format = {
  name: 'opsgenie',
  quietTime: DAY,
  recognizes: (record) => 'action' in record && 'alertId' in objectOf(record.alert),
  map(record, context) {
    const [action, alert] = [wordOf(record.action), objectOf(record.alert)];
    const fingerprint = firstText(alert, ['alias', 'alertId']);
    if (!action || !fingerprint) return [fault('an Opsgenie webhook needs action, and alert.alias or alert.alertId')];

    // `createdAt` stays the same on every later action.
    const time = (action === 'create' ? timeOf(alert.createdAt) : undefined) ?? alert.updatedAt;
    const labels = { ...labelsOfTags(alert.tags), ...labelsOfDetails(objectOf(alert.details)) };
    // The entity stands in for a `service` label that is missing, or that names an exporter.
    const place = { ...placeIn({ ...labels, app: textOf(alert.entity) ?? labels.app }, context), labels };
    const [title, status] = [textOf(alert.message), STATUSES.get(action)];
    if (!status) {
      const text = [`Opsgenie ${textOf(record.action)}`, title, textOf(alert.note)].filter(Boolean).join(': ');
      return [fromWebhook(notice('INFO', text, place), time, context)];
    }
    const episode = {
      event_type: 'alert',
      fingerprint,
      status,
      alert_id: textOf(alert.alertId),
      starts_at: timeOf(alert.createdAt),
      ends_at: status === 'resolved' ? timeOf(alert.updatedAt) : undefined,
    };
    if (!title && status !== 'firing') return [fromWebhook(episode, time, context)];

    const event = {
      ...episode,
      ...place,
      alert_type: textOf(labels.alertname) ?? title ?? fingerprint,
      severity: textOf(alert.priority)?.replace(/^\d$/, 'P$&'),
      ...measuresIn(labels),
      runbook_url: runbookIn(labels),
      message: [title, textOf(alert.description)].filter(Boolean).join('\n') || undefined,
    };
    return [fromWebhook(event, time, context)];
  },
};
