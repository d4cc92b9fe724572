description: Fifteen machines of a mine report their sensors, and a crusher begins to shake
start: 2026-03-02T13:00:00Z
duration: 89m30s
config: alertpipe.yaml

# The machines run level, because at 2 standard deviations any noise makes about one minute in twenty an anomaly.
generate:
  - every: 30s
    raw:
      timestamp: $time
      source: plant-gateway
      batch:
        - equipment_id: crusher-1
          equipment_type: crusher
          tags: { vibration_mm_s: { 75m: 4.2, 85m: 9, 89m30s: 14 }, temperature_c: 62, power_kw: 410 }
        - {
            equipment_id: crusher-2,
            equipment_type: crusher,
            tags: &crusher { vibration_mm_s: 4.4, temperature_c: 60, power_kw: 395 },
          }
        - { equipment_id: crusher-3, equipment_type: crusher, tags: *crusher }
        - { equipment_id: conveyor-1, equipment_type: conveyor, tags: &conveyor { speed_m_s: 3.5, load_t_h: 1200 } }
        - { equipment_id: conveyor-2, equipment_type: conveyor, tags: *conveyor }
        - { equipment_id: conveyor-3, equipment_type: conveyor, tags: *conveyor }
        - { equipment_id: conveyor-4, equipment_type: conveyor, tags: *conveyor }
        - { equipment_id: mill-1, equipment_type: mill, tags: { temperature_c: 71, power_kw: 5200 } }
        # Hot for one minute.
        - equipment_id: mill-2
          equipment_type: mill
          tags: { temperature_c: { 39m30s: 70, 40m: 88, 40m30s: 88, 41m: 70 }, power_kw: 5100 }
        - { equipment_id: pump-1, equipment_type: pump, tags: &pump { pressure_kpa: 640, flow_m3_h: 310 } }
        - { equipment_id: pump-2, equipment_type: pump, tags: *pump }
        - { equipment_id: pump-3, equipment_type: pump, tags: *pump }
        # One impossible reading.
        - equipment_id: pump-4
          equipment_type: pump
          tags: { pressure_kpa: { 19m30s: 640, 20m: 65535, 20m30s: 640 }, flow_m3_h: 310 }
        - { equipment_id: screen-1, equipment_type: screen, tags: &screen { vibration_mm_s: 18, load_t_h: 600 } }
        - { equipment_id: screen-2, equipment_type: screen, tags: *screen }

  - at: 10m
    raw: { timestamp: $time, source: handheld, batch: [{ equipment_type: pump, tags: { pressure_kpa: 655 } }] }
  - at: 11m
    raw: { source: handheld, batch: [{ equipment_id: pump-1, equipment_type: pump, tags: { pressure_kpa: 650 } }] }

expect:
  - name: every tag of every machine, with its shift
    query: select shift, crew, count(distinct equipment_id) as machines, count(*) as readings from readings group by all
    rows:
      - { shift: day, crew: A, machines: 15, readings: 3960 }
      - { shift: evening, crew: B, machines: 15, readings: 1980 }

  - name: a reading with no machine is dropped
    table: quarantine
    rows: [{ table_name: bronze_events, rule: has_machine, row_json: { metric_value: 655 } }]
  - name: so is one with no time
    table: bronze_rejects
    rows: [{ reason: { contains: timestamp } }]
  - name: an implausible reading is kept
    query: select * from readings where value not between -1000 and 10000
    rows: [{ equipment_id: pump-4, value: 65535, manufacturer: Aquaflow, location: Pump house, criticality: medium }]

  - { table: performance_1min, count: 2970 }
  - query: select * from performance_1hour where equipment_id = 'crusher-1' and tag = 'vibration_mm_s'
    rows:
      - { window_start: 2026-03-02T13:00:00Z, avg_value: 4.2, reading_count: 120, criticality: high }
      - { window_start: 2026-03-02T14:00:00Z, min_value: 4.2, max_value: 14, reading_count: 60 }

  - query: select equipment_id, category, recommendation, min(window_start) as since from equipment_anomalies group by all
    rows:
      - { equipment_id: pump-4, category: other, recommendation: { contains: sensor }, since: 2026-03-02T13:20:00Z }
      - {
          equipment_id: mill-2,
          category: temperature,
          recommendation: { contains: cooling },
          since: 2026-03-02T13:40:00Z,
        }
      - {
          equipment_id: crusher-1,
          category: vibration,
          recommendation: { contains: bearings },
          since: 2026-03-02T14:15:00Z,
        }

  - { table: equipment_status, count: 15 }
  - query: select * from equipment_status where status <> 'normal'
    rows: [{ equipment_id: crusher-1, status: attention, tags: { vibration_mm_s: 14 } }]

  - name: the crusher's vibration is an incident
    query: select * from gold_incidents where severity = 'HIGH' order by alert_timestamp limit 1
    rows:
      - host_id: crusher-1
        alert_type: vibration_mm_s_anomaly
        context: { equals: { manufacturer: Northfield, location: Primary crushing, criticality: high } }
        incident_context_text: { contains: ["location: Primary crushing", Inspect the bearings] }
