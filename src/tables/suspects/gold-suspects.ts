import { MINUTE } from '../../support/duration.js';
import { silverAlerts } from '../alerts/silver-alerts.js';
import { goldAnomalies } from '../anomalies/gold-anomalies.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import { incidentId } from '../incidents/lookbacks.js';
import { goldLogPatterns } from '../logs/gold-log-patterns.js';
import { goldMetrics1min } from '../metrics/gold-metrics-1min.js';
import type { DerivedTable } from '../table.js';
import { brokenOperations } from './breaks.js';
import { materializeDependants, materializeLinks } from './dependencies.js';
import { failedRequests, loggedErrors } from './errors.js';
import { ALERTED, concurrentAlerts, recentDeployments } from './events.js';
import { goldOperationSteps } from './gold-operation-steps.js';
import { lastingAnomalies } from './metrics.js';
import { blockOf, minuteOf, REACH, RECENT_MINUTES } from './periods.js';
import { rankedSuspects, suspectScores } from './ranking.js';
import { silencedLines } from './silence.js';
import { slowServices } from './slow.js';
import { materializeSteps } from './steps.js';

/** In thousandths of a score. A weaker finding is dropped. */
const LEAST_FINDING = 100;

export const goldSuspects: DerivedTable = {
  name: 'gold_suspects',
  layer: 'gold',
  description: 'One row for each incident and service that may have caused it, with the evidence.',
  columns: {
    incident_id: 'string',
    alert_timestamp: 'timestamp',
    rank: 'integer',
    application_id: 'string',
    score: 'double',
    evidence: 'string',
  },
  time: 'alert_timestamp',
  key: ['incident_id', 'rank'],
  settings: ({ topology, correlate }) => ({
    dependencies: topology.dependencies,
    lookback: correlate.lookback,
  }),

  inputs: ({ dedup }) => ({
    deduplicated: {
      table: silverAlerts,
      before: REACH + dedup.window,
      after: (ALERTED.after + 1) * MINUTE,
      required: true,
      weight: 10,
    },
    operation_steps: { table: goldOperationSteps, before: REACH, weight: 5 },
    log_patterns: { table: goldLogPatterns, before: REACH },
    anomalies: { table: goldAnomalies, before: REACH },
    metric_minutes: { table: goldMetrics1min, before: (RECENT_MINUTES + 1) * MINUTE },
    deployment_events: { table: bronzeEvents, eventType: 'deployment', before: REACH },
  }),

  async build(context) {
    const { engine, sql, wanted } = context;
    const nobody = engine.scan([], goldSuspects.columns);
    await engine.createView(
      'alerts',
      `select
        ${incidentId(sql)} as incident_id, first_seen_timestamp as alert_timestamp, application_id as dependant,
        ${minuteOf(sql, 'first_seen_timestamp')} as minute_number, coalesce(environment, '') as environment
      from deduplicated
      where ${wanted('first_seen_timestamp')}`,
    );
    const moments = `select distinct minute_number, ${blockOf(sql, 'minute_number')} as block_number from alerts`;
    if ((await engine.materialize('moments', moments)) === 0) return nobody;

    const hasSpans = await materializeSteps(context);
    const hasLinks = await materializeLinks(context, hasSpans);
    const signals = [
      recentDeployments(context),
      await loggedErrors(context, hasSpans),
      ...(await lastingAnomalies(context)),
      ...(hasSpans ? [slowServices(sql), failedRequests(sql), ...(await brokenOperations(context))] : []),
      hasLinks && silencedLines(sql, hasSpans),
      hasLinks && concurrentAlerts(context),
    ].filter(Boolean);
    const findings = signals.map((query) => `select * from (${query}) as found where points >= ${LEAST_FINDING}`);
    if ((await engine.materialize('findings', findings.join(' union all '))) === 0) return nobody;
    if ((await engine.materialize('suspect_scores', suspectScores(sql, 'alerts', 'findings'))) === 0) return nobody;
    const dependants = await materializeDependants(context, 'suspect_scores', hasLinks);
    return rankedSuspects(sql, 'alerts', 'suspect_scores', dependants);
  },
};
