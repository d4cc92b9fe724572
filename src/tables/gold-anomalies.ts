import { MINUTE } from '../support/duration.js';
import { deviations } from './anomalies/deviation.js';
import { ruled } from './anomalies/rules.js';
import { goldMetrics1min } from './gold-metrics-1min.js';
import { SERIES_COLUMNS, SERIES_KEY } from './metrics/series.js';
import type { DerivedTable } from './table.js';

export const goldAnomalies: DerivedTable = {
  name: 'gold_anomalies',
  layer: 'gold',
  description: 'One row for each series and minute that is unusual, judged by earlier data alone.',
  columns: {
    window_start: 'timestamp',
    ...SERIES_COLUMNS,
    kind: 'string',
    value: 'double',
    baseline: 'double',
    score: 'double',
    confidence: 'double',
    category: 'string',
    recommendation: 'string',
  },
  time: 'window_start',
  key: [...SERIES_KEY, 'window_start'],
  settings: ({ anomalies: { alert, ...detection } }) => ({ revision: 1, ...detection }),
  inputs: ({ anomalies }) => ({ metric_minutes: { table: goldMetrics1min, before: anomalies.window, required: true } }),
  grain: () => MINUTE,

  async build(context) {
    const { sql, config } = context;
    const { rules } = config.anomalies;
    return `
      select
        *,
        1 - 0.5 / strength as confidence,
        ${ruled(sql, rules, 'category')} as category,
        ${ruled(sql, rules, 'recommendation')} as recommendation
      from (${deviations(context)}) as unusual
      where score > 6`;
  },
};
