import type { Millis } from '../support/time.js';
import { listOf, nonEmptyText } from './kinds.js';

/** What to call the anomalies of some metrics, and what to do about them. */
export interface AnomalyRule {
  /** Metric names in any letter case, where `*` stands for any text. */
  metric: string | string[];
  category: string;
  recommendation?: string;
  /** The alert's severity, when `anomalies.alert` is on. */
  severity?: string;
}

export interface AnomaliesConfig {
  method: 'novelty' | 'deviation';
  /** For `novelty`. */
  history: Millis;
  margin: number;
  /** For `deviation`. */
  window: Millis;
  deviations: number;
  rules: AnomalyRule[];
  alert: boolean;
}

export const anomalyRules = listOf('a list of rules, each with a metric and a category', ['metric', 'category'], {
  metric: {
    type: ['string', 'array'],
    minLength: 1,
    minItems: 1,
    items: nonEmptyText(),
    expected: 'a metric name or a pattern such as "*vibration*", or a list of them',
  },
  category: nonEmptyText(),
  recommendation: nonEmptyText(),
  severity: { enum: ['LOW', 'MEDIUM', 'HIGH', 'CRITICAL'] },
});
