import type { Kind } from './kinds.js';

/** What to call the anomalies of some metrics, and what to do about them. */
export interface AnomalyRule {
  /** Metric names in any letter case, where `*` stands for any text. */
  metric: string | string[];
  category: string;
  recommendation?: string;
  /** Of the alert, if anomalies become alerts. */
  severity?: string;
}

export interface AnomaliesConfig {
  method: 'novelty' | 'deviation';
  /** For `novelty`. */
  history: number;
  margin: number;
  /** For `deviation`. */
  window: number;
  deviations: number;
  rules: AnomalyRule[];
  alert: boolean;
}

const words = { type: 'string', minLength: 1 };

export const anomalyRules: Kind = {
  expected: 'a list of rules, each with a metric and a category',
  schema: {
    type: 'array',
    items: {
      type: 'object',
      required: ['metric', 'category'],
      additionalProperties: false,
      properties: {
        metric: {
          type: ['string', 'array'],
          minLength: 1,
          minItems: 1,
          items: words,
          expected: 'a metric name or a pattern such as "*vibration*", or a list of them',
        },
        category: words,
        recommendation: words,
        severity: { enum: ['LOW', 'MEDIUM', 'HIGH', 'CRITICAL'] },
      },
    },
  },
  fromText: (text) => text,
  read: (value) => value,
};
