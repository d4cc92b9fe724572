import { listOf, millisecondsOf, numberOf, objectOf, textOf, timeOf, wordOf } from '../../values/coerce.js';
import { isObject, type JsonObject } from '../../values/json.js';
import { alertFields } from '../alertmanager.js';
import { episodeId, type FormatContext, fault, type Mapped, notice, timed } from '../format.js';
import { labelFingerprint } from '../label-fingerprint.js';

/** Grafana serves the same API with words of its own, and may add a reason, as in `Alerting (NoData)`. */
const FIRING = /^(?:firing|alerting|recovering)\b/;
const NOT_FIRING = /^(?:pending|inactive|normal)\b/;

/** An item of `/api/v1/alerts`, or of a rule's `alerts`. */
export const isActiveAlert = (record: JsonObject): boolean =>
  'activeAt' in record && 'state' in record && isObject(record.labels);

/** The alerts of a `/api/v1/rules` reply. A rule with none gives no event. */
export function mapRuleGroups(groups: unknown[], context: FormatContext): Mapped[] {
  const rules = groups.flatMap((group) => listOf(objectOf(group).rules)).map(objectOf);
  return rules.flatMap((rule) => {
    if (textOf(rule.lastError))
      context.warn(`Prometheus could not evaluate the rule ${textOf(rule.name)}: ${textOf(rule.lastError)}`);
    return listOf(rule.alerts).map((alert) => {
      const { query, duration, keepFiringFor, lastEvaluation } = rule;
      const own = { query, duration, keepFiringFor, lastEvaluation };
      return {
        ...mapActiveAlert(alert, context, rule),
        part: { ...objectOf(alert), rule: own },
        toRecord: () => ({ status: 'success', data: { groups: [{ rules: [{ ...own, alerts: [alert] }] }] } }),
      };
    });
  });
}

/** `activeAt` is when the alert became pending. It fires once the rule's `for` has passed, which only `rule` tells. */
export function mapActiveAlert(alert: unknown, context: FormatContext, rule: JsonObject = {}): Mapped {
  if (!isObject(alert) || !isObject(alert.labels)) return fault('an alert needs an object of labels', alert);
  const state = wordOf(alert.state);
  if (!FIRING.test(state) && !NOT_FIRING.test(state))
    return fault(`an alert's state must be firing, pending or inactive, not "${state}"`, alert);

  const activeAt = timeOf(alert.activeAt);
  const evaluatedAt = timeOf(rule.lastEvaluation);
  const fields = alertFields(alert.labels, objectOf(alert.annotations), context);
  const seenAt = evaluatedAt ?? context.receivedAt ?? activeAt;
  if (!FIRING.test(state))
    return { ...timed(notice('INFO', `${fields.alert_type} is ${state}`, fields), seenAt), part: alert };

  const fingerprint = labelFingerprint(alert.labels);
  const start = firingStart(activeAt, numberOf(rule.duration), evaluatedAt);
  const event = {
    ...fields,
    alert_id: episodeId(fingerprint, start),
    fingerprint,
    status: 'firing',
    current_value: numberOf(alert.value) ?? fields.current_value,
    starts_at: start,
    annotations: {
      ...objectOf(alert.annotations),
      rule_expr: rule.query,
      rule_for: rule.duration,
      rule_keep_firing_for: rule.keepFiringFor,
      active_at: activeAt,
    },
  };
  return { ...timed(event, seenAt), part: alert };
}

function firingStart(activeAt?: string, forSeconds?: number, evaluatedAt?: string): string | undefined {
  const active = millisecondsOf(activeAt);
  if (active === undefined || !forSeconds) return activeAt;
  // A `for` that was raised while the alert fired would put its start in the future.
  const start = active + 1000 * forSeconds;
  return start > (millisecondsOf(evaluatedAt) ?? start) ? activeAt : new Date(start).toISOString();
}
