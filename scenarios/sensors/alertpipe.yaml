# yaml-language-server: $schema=../../alertpipe.schema.json

# Each tag of each machine in a batch becomes a metric. A reading with no time goes to bronze_rejects.
ingest:
  mappings:
    - name: sensors
      unnest: batch
      fields: { timestamp: $.timestamp, application_id: equipment_type, host_id: equipment_id }
      metrics: tags

dimensions:
  equipment: equipment.csv
  shifts: shifts.json

tables:
  readings: { sql: readings.sql, layer: silver, mode: range, time: reading_time }
  performance_1min: { sql: performance_1min.sql, mode: range, time: window_start, key: [equipment_id, tag] }
  performance_1hour: { sql: performance_1hour.sql, mode: range, time: window_start, key: [equipment_id, tag] }
  equipment_anomalies: { sql: equipment_anomalies.sql, mode: range, time: window_start, key: [equipment_id, tag] }
  equipment_status: { sql: equipment_status.sql, key: equipment_id }

params:
  recent: 15 minutes

expectations:
  # On Bronze, so that the built-in metric tables never see such a reading either.
  bronze_events:
    - { name: has_machine, condition: "event_type <> 'metric' or host_id is not null", action: drop }
  readings:
    - { name: plausible_value, condition: value between -1000 and 10000, action: warn }

anomalies:
  method: deviation
  window: 60m
  deviations: 2
  alert: true
  rules:
    - metric: "*vibration*"
      category: vibration
      severity: HIGH
      recommendation: Inspect the bearings and the alignment.
    - metric: "*temperature*"
      category: temperature
      severity: MEDIUM
      recommendation: Check the cooling and the lubrication.
    - { metric: "*", category: other, severity: LOW, recommendation: Check the sensor and the operating conditions. }

context:
  - { table: equipment, on: { equipment_id: host_id } }
