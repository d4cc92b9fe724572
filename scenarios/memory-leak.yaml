description: inventory-service leaks memory for 40 minutes, with no deployment to blame
start: 2026-03-02T12:00:00Z
duration: 40m
seed: 2

defaults: { application_id: inventory-service, host_id: inventory-1, environment: production }

generate:
  - every: 1m
    noise: 0.3
    metric:
      metric_name: memory_percent
      metric_value: &memory { 0m: 55, 40m: 92 }
  - every: 1m
    noise: 3
    metric: { metric_name: cpu_percent, metric_value: 41 }
  - every: 1m
    noise: 0.002
    metric: { metric_name: error_rate, metric_value: 0.004 }

  - every: 2m
    log: { log_level: INFO, message: Reserved stock for a batch of orders }
  - from: 24m
    every: 1m
    log:
      { log_level: WARN, error_code: LongGcPause, message: A full GC paused the process and freed under 2% of the heap }

  - from: 35m
    every: 50s
    count: 6
    alert:
      alert_type: memory_high
      severity: HIGH
      threshold: 85
      current_value: *memory
      message: Memory is above 85%

background: { services: [identity-api, shipping-api], events: 200 }

expect:
  # Memory gains 0.925 points a minute: 87.38 at the first firing, 91.23 at the last.
  - table: silver_alerts
    rows:
      - alert_type: memory_high
        first_seen_timestamp: 2026-03-02T12:35:00Z
        last_seen_timestamp: 2026-03-02T12:39:10Z
        suppressed_count: 5
        current_value: { near: 87.38 }
        last_value: { near: 91.23 }

  - table: gold_incidents
    rows:
      - application_id: inventory-service
        correlated_deployments: null
        error_summary: null
        warning_summary: { warnings: { LongGcPause: 12 } }
        metric_stats: { memory_percent: { first: 55, last: { near: 87.38, within: 0.3 } } }
        prior_alert_count: 0

  - table: platinum_incidents
    rows:
      - { root_cause: { contains: [memory, leak] }, confidence_score: { at_least: 0.6 } }
