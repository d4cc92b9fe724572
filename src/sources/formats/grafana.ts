import { firstText, listOf, numberOf, objectOf, textOf } from '../values/coerce.js';
import type { JsonObject } from '../values/json.js';
import { alertmanager, mapAlerts } from './alertmanager.js';
import type { Format } from './format.js';

/** Alertmanager's shape, with the values of the rule's queries. */
export const grafana: Format = {
  ...alertmanager,
  name: 'grafana',
  recognizes(record) {
    const alert = objectOf(listOf(record.alerts)[0] ?? record);
    return ('orgId' in record || 'values' in alert || 'valueString' in alert) && alertmanager.recognizes(record);
  },
  map: (record, context) => mapAlerts(record, context, amend),
};

function amend(event: JsonObject, alert: JsonObject): void {
  event.current_value ??= readingIn(objectOf(alert.values));
  event.source_url ??= firstText(alert, ['panelURL', 'dashboardURL']);
  // Grafana gives every rule's failed query one of two names, so the rule's name is added to tell them apart.
  const rule = textOf(objectOf(alert.labels).rulename);
  if (rule && /^Datasource(NoData|Error)$/.test(String(event.alert_type))) event.alert_type += `: ${rule}`;
}

/** Grafana does not say which value is the reading. Conditions are 0 or 1, so it is the only other number. */
function readingIn(values: JsonObject): number | undefined {
  const numbers = Object.values(values).map(numberOf);
  const readings = new Set(numbers.filter((number) => number !== undefined && number !== 0 && number !== 1));
  return readings.size === 1 ? [...readings][0] : undefined;
}
