description: A host of notification-service restarts, its CPU spikes for two minutes, and it recovers
start: 2026-03-02T14:00:00Z
duration: 30m
seed: 3

defaults: { application_id: notification-service, host_id: notification-1, environment: production }

generate:
  - every: 30s
    noise: 2
    metric:
      metric_name: cpu_percent
      metric_value: &cpu { 0m: 28, 14m30s: 28, 15m: 84, 16m: 89, 17m: 82, 17m30s: 30 }
  - every: 1m
    noise: 1
    metric:
      metric_name: memory_percent
      metric_value: { 0m: 48, 14m: 48, 15m: 22, 20m: 46 }
  - every: 1m
    metric:
      metric_name: uptime_seconds
      metric_value: { 0m: 864000, 14m: 864840, 15m: 10, 30m: 910 }

  - at: 14m55s
    log: { log_level: WARN, error_code: HostRestarted, message: The host restarted and the service is starting }
  - at: 15m10s
    log: { log_level: INFO, message: Compiling templates and warming caches }
  - at: 17m20s
    log: { log_level: INFO, message: Warm-up finished }

  - at: 16m
    alert: { alert_type: cpu_high, severity: MEDIUM, threshold: 80, current_value: *cpu, message: CPU is above 80% }
  - at: 18m
    alert: { alert_type: cpu_high, severity: MEDIUM, status: resolved, threshold: 80, current_value: *cpu }

background: { services: [reviews-api, media-api], events: 150 }

expect:
  - table: silver_alerts
    rows:
      - { alert_type: cpu_high, severity: MEDIUM, suppressed_count: 0, current_value: 89, status: resolved }

  - table: gold_incidents
    rows:
      - alert_timestamp: 2026-03-02T14:16:00Z
        correlated_deployments: null
        error_summary: null
        warning_summary: { warnings: { HostRestarted: 1 } }
        # The average stays low: only 3 of the 33 readings lie in the spike.
        metric_summary: { cpu_max: 89, cpu_avg: { near: 33.3, within: 2 } }
        metric_stats: { uptime_seconds: { first: 864000, min: 10, last: 70 } }

  - table: platinum_incidents
    rows:
      - { root_cause: { contains: restart }, confidence_score: { at_least: 0.5 } }
