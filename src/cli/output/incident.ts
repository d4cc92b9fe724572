import type { IncidentLine } from '../../index.js';
import { plural } from '../../support/text.js';
import { labelled, oneLine, shortTime } from './layout.js';

export function headline(incident: IncidentLine): string {
  const { max_severity, alert_type, application_id, host_id, alert_timestamp, suppressed_count, status } = incident;
  const place = host_id && host_id !== application_id ? `${application_id} ${host_id}` : application_id;
  const facts = `${shortTime(alert_timestamp)} UTC, ${plural(suppressed_count + 1, 'firing')}${status === 'firing' ? '' : `, ${status}`}`;
  return oneLine(`${max_severity ? `${max_severity} ` : ''}${alert_type} on ${place} (${facts})`);
}

export function causeAndNextStep(incident: IncidentLine, indent = ''): string[] {
  const { root_cause, confidence_score, recommended_action, analyzer, model, analysis_error } = incident;
  if (root_cause === null) return [labelled(`${indent}Not analyzed:`, analysis_error ?? 'run `alertpipe analyze`.')];
  return [
    labelled(`${indent}Cause:`, `${root_cause} (${model ?? analyzer}, confidence ${confidence_score?.toFixed(2)})`),
    labelled(`${indent}Next: `, recommended_action ?? ''),
  ];
}
