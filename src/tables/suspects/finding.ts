import type { Dialect } from '../../engine/dialect.js';

/** What each kind of evidence is worth at full strength. */
const WEIGHTS = {
  slow: 1,
  stopped: 1,
  errors: 1,
  metric: 1,
  metric_symptom: 0.4,
  silence: 0.4,
  alert: 0.5,
  deployment: 0.5,
};

/** The largest share of a service's symptom score that a fault in one of its dependencies can cancel. */
export const MOST_EXPLAINED = 0.75;

/** SQL for each part. */
interface Finding {
  /** From 0 to 1. */
  strength: string;
  words: string;
  /** The service that it counts against; `application_id` unless given. */
  service?: string;
  /** It holds only for the incidents of this environment; for all if null. */
  environment?: string;
}

/** A select list for one piece of evidence at `minute_number`. */
export function finding(sql: Dialect, signal: keyof typeof WEIGHTS, parts: Finding): string {
  const { strength, words, service = 'application_id', environment = 'null' } = parts;
  // Whole thousandths, so that sums do not depend on their order.
  return `
    minute_number, ${service} as suspect, cast(${environment} as ${sql.type('string')}) as only_in,
    '${signal}' as signal,
    cast(round(${WEIGHTS[signal] * 1000} * (${strength})) as ${sql.type('long')}) as points,
    ${words} as words`;
}
