description: orders-db slows down, the three services above it alert, and each incident names the database
start: 2026-03-02T13:00:00Z
duration: 40m
seed: 1

defaults: { environment: production }

generate:
  # storefront → checkout-api → orders-api → orders-db. The database has no alert of its own.
  - every: 15s
    noise: 1.5
    span:
      application_id: storefront
      endpoint: POST /checkout
      self_ms: 6
      calls:
        - { application_id: catalog-api, endpoint: GET /items, self_ms: 9 }
        - application_id: checkout-api
          endpoint: POST /carts/submit
          self_ms: 15
          calls:
            - application_id: orders-api
              endpoint: POST /orders
              self_ms: 12
              calls:
                - { application_id: orders-db, endpoint: INSERT orders, self_ms: { 30m: 4, 31m: 900 } }

  - every: 1m
    noise: 3
    metric:
      application_id: orders-db
      host_id: db-1
      metric_name: disk_busy_percent
      metric_value: { 30m: 20, 31m: 96 }

  # What misleads: the errors are logged above the database, and another service has just been deployed.
  - from: 31m
    every: 20s
    log:
      {
        application_id: orders-api,
        log_level: ERROR,
        error_code: PoolTimeout,
        message: No free connection after 500 ms,
      }
  - at: 22m
    deployment: { application_id: catalog-api, version: v5.1.0, change_type: rolling }

  - at: 35m
    alert: { application_id: orders-api, alert_type: latency_high, severity: HIGH, threshold: 250, current_value: 912 }
  - at: 35m30s
    alert:
      { application_id: checkout-api, alert_type: latency_high, severity: HIGH, threshold: 400, current_value: 927 }
  - at: 36m
    alert:
      { application_id: storefront, alert_type: checkout_slow, severity: CRITICAL, threshold: 500, current_value: 942 }

expect:
  - table: gold_incidents
    rows:
      - { application_id: orders-api, top_suspect: orders-db }
      - { application_id: checkout-api, top_suspect: orders-db }
      - { application_id: storefront, top_suspect: orders-db }

  - table: gold_incident_groups
    rows:
      - { incident_count: 3, top_suspect: orders-db }

  - query: select * from platinum_incidents where application_id = 'storefront'
    rows:
      - root_cause: { contains: [orders-db, INSERT orders, disk_busy_percent] }
        confidence_score: { at_least: 0.7 }
