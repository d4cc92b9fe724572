description: A release of payments-api drives up CPU and errors, and seven firings become two incidents
start: 2026-03-02T10:00:00Z
duration: 40m
seed: 1

defaults: { application_id: payments-api, host_id: payments-1, environment: production }

generate:
  - at: 20m
    deployment: { version: v2.4.0, change_type: rolling }

  - every: 1m
    noise: 2
    metric:
      metric_name: cpu_percent
      metric_value: &cpu { 0m: 35, 20m: 35, 30m: 92.5, 31m: 92, 40m: 88 }
  - every: 1m
    noise: 0.002
    metric:
      metric_name: error_rate
      metric_value: &error_rate { 0m: 0.005, 20m: 0.005, 30m: 0.18, 31m: 0.18, 40m: 0.16 }
  - every: 1m
    noise: 1.5
    metric: { metric_name: memory_percent, metric_value: 58 }

  - every: 2m
    log: { log_level: INFO, message: Settled a batch of card payments }
  - from: 21m
    every: 30s
    log: { log_level: ERROR, error_code: TimeoutException, message: Card authorisation timed out after 5000 ms }
  - from: 24m
    every: 1m
    log: { log_level: ERROR, error_code: DatabaseError, message: No free connection in the pool payments-db }

  - from: 30m
    every: 45s
    count: 6
    alert: { alert_type: cpu_high, severity: HIGH, threshold: 80, current_value: *cpu, message: CPU is above 80% }
  - at: 31m
    alert:
      alert_type: error_rate_high
      severity: CRITICAL
      threshold: 0.05
      current_value: *error_rate
      message: More than 5% of requests fail

background: { services: [search-api, catalog-api], events: 200 }

expect:
  - table: silver_alerts
    rows:
      - alert_type: cpu_high
        window_start: 2026-03-02T10:30:00Z
        last_seen_timestamp: 2026-03-02T10:33:45Z
        suppressed_count: 5
        max_value: 92.5
      - { alert_type: error_rate_high, severity: CRITICAL, suppressed_count: 0, current_value: 0.18 }

  - table: gold_incidents
    rows:
      # From minute 21 to 30, both included, there are 19 time-outs; from 24 to 30, 7 database errors.
      - alert_type: cpu_high
        alert_timestamp: 2026-03-02T10:30:00Z
        correlated_deployments: [{ version: v2.4.0, change_type: rolling, timestamp: 2026-03-02T10:20:00Z }]
        error_summary: { equals: { TimeoutException: 19, DatabaseError: 7 } }
        metric_summary: { cpu_max: 92.5, error_rate_max: 0.18 }
        prior_alert_count: 0
        incident_context_text:
          contains: ["cpu_high triggered on payments-api payments-1", "v2.4.0 deployed at 2026-03-02T10:20:00"]
      # A minute later, after the CPU firings of 10:30:00 and 10:30:45.
      - alert_type: error_rate_high
        error_summary: { equals: { TimeoutException: 21, DatabaseError: 8 } }
        prior_alert_count: 2

  - table: platinum_incidents
    rows:
      - { alert_type: cpu_high, root_cause: { contains: v2.4.0 }, confidence_score: { at_least: 0.7 } }
      - { alert_type: error_rate_high, root_cause: { contains: v2.4.0 }, confidence_score: { at_least: 0.7 } }
