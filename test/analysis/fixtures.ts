import type { Incident } from '../../src/analysis/analyzer.js';
import { createAnalyzer } from '../../src/analysis/create.js';
import { type AnalyzeConfig, defaultConfig } from '../../src/config/config.js';

const ALERT_AT = Date.parse('2026-03-02T09:00:00Z');

export function minutesBefore(minutes: number): string {
  return new Date(ALERT_AT - minutes * 60_000).toISOString();
}

/** An incident with no evidence. Objects and lists among the columns become JSON text. */
export function incident(columns: Partial<Record<keyof Incident, unknown>> = {}): Incident {
  const given = Object.entries(columns).map(([name, value]) => [
    name,
    value && typeof value === 'object' ? JSON.stringify(value) : value,
  ]);
  return {
    incident_id: 'i-1',
    alert_timestamp: minutesBefore(0),
    application_id: 'ledger',
    host_id: 'host-a',
    alert_type: 'cpu_high',
    severity: 'HIGH',
    status: 'firing',
    threshold: 80,
    current_value: 92.5,
    suppressed_count: 0,
    prior_alert_count: 0,
    correlated_deployments: null,
    error_summary: null,
    warning_summary: null,
    metric_stats: null,
    error_timing: null,
    incident_context_text: 'Incident Alert:\ncpu_high triggered on ledger host-a',
    ...Object.fromEntries(given),
  };
}

/** The address is required, so that no test can fall back on a default one. */
export function modelAnalyzer(settings: Partial<AnalyzeConfig> & { url: string }, env: NodeJS.ProcessEnv = {}) {
  return createAnalyzer({ ...defaultConfig().analyze, model: 'tiny', retries: 0, ...settings }, env);
}
