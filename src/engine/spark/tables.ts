/** The tables whose SQL gives the same rows on Spark as on DuckDB, to the last bit. Any other is built locally. */
export const SPARK_TABLES: ReadonlySet<string> = new Set([
  'bronze_events',
  'bronze_rejects',
  'silver_alerts',
  'silver_spans',
  'gold_incidents',
  'gold_log_patterns',
  'gold_service_flow_edges',
  'gold_metrics_1min',
  'gold_metrics_1hour',
  'gold_metrics_current',
  'gold_anomalies',
  'gold_entity_snapshots',
  'gold_entities',
  'gold_relations',
  'gold_operation_steps',
  'gold_incident_groups',
]);
