import { suggestion } from '../support/text.js';
import type { Problem } from './kinds.js';
import { patternError } from './mapping.js';

/** Fields or label names, and what each must be: a value, `!=value`, `=~pattern` or `!~pattern`. */
export type Matchers = Record<string, string | number | boolean>;

export const MATCHED_FIELDS: readonly string[] = [
  'application_id',
  'host_id',
  'environment',
  'alert_type',
  'severity',
  'fingerprint',
];

/** Fields that are also common labels. An alert without the field is matched by its label of that name. */
const PLACE_FIELDS: readonly string[] = ['cluster', 'namespace'];

/** An alert, as matchers see it. */
export interface Matchable {
  application_id?: string | null;
  host_id?: string | null;
  environment?: string | null;
  cluster?: string | null;
  namespace?: string | null;
  alert_type?: string | null;
  severity?: string | null;
  fingerprint?: string | null;
  /** JSON text. */
  labels?: string | null;
}

export const matchers = { type: 'object', additionalProperties: { type: ['string', 'number', 'boolean'] } };

export function matcherProblems(key: string, given: Matchers): Problem[] {
  return Object.entries(given).flatMap(([field, value]) => {
    const message = matcherError(field, String(value));
    return message ? { path: [key, field], message } : [];
  });
}

/** Matchers are checked strictly, because a typo in a negated one would mute the wrong alerts. */
function matcherError(field: string, value: string): string | undefined {
  const hint = MATCHED_FIELDS.includes(field) || field.startsWith('labels.') ? '' : suggestion(field, MATCHED_FIELDS);
  if (hint) return `there is no field "${field}".${hint} If it is a label, write labels.${field}.`;
  if (/^[=!]~/.test(value)) return patternError(value.slice(2));
  const isSeverity = /^(!=)?(critical|high|medium|low|)$/i.test(value);
  return field === 'severity' && !isSeverity
    ? `severities are stored as CRITICAL, HIGH, MEDIUM or LOW, so "${value}" cannot be meant.`
    : undefined;
}

/** The field or label of that name. One that the alert lacks is empty, as in Prometheus. */
export function valueIn(alert: Matchable, name: string): string {
  if (MATCHED_FIELDS.includes(name)) return Reflect.get(alert, name) ?? '';
  const field: string | undefined = PLACE_FIELDS.includes(name) ? Reflect.get(alert, name) : undefined;
  const value: unknown = field ?? JSON.parse(alert.labels ?? '{}')[name.replace(/^labels\./, '')];
  return typeof value === 'string' ? value : '';
}

/** An alert that has these values, by the names that matchers use, and no others. */
export function alertWith(values: Record<string, string>): Matchable {
  const labels = Object.entries(values).map(([name, value]) => [name.replace(/^labels\./, ''), value]);
  return { ...values, labels: JSON.stringify(Object.fromEntries(labels)) };
}

export function conditionOf(condition: Matchers[string]): { operator: string; operand: string } {
  const [, operator = '=', operand = ''] = /^(=~|!~|!=)?([\s\S]*)$/.exec(String(condition)) ?? [];
  return { operator, operand };
}

export function matcher(given: Matchers): (alert: Matchable) => boolean {
  const tests = Object.entries(given).map(([name, condition]) => {
    const { operator, operand } = conditionOf(condition);
    const wanted = name === 'severity' ? operand.toUpperCase() : operand;
    const pattern = operator.endsWith('~') ? new RegExp(`^(?:${operand})$`, name === 'severity' ? 'i' : '') : undefined;
    return (alert: Matchable) =>
      (pattern?.test(valueIn(alert, name)) ?? valueIn(alert, name) === wanted) !== operator.startsWith('!');
  });
  return (alert) => tests.every((test) => test(alert));
}
