-- One row for each machine, tag and minute.
select
  window_start,
  host_id as equipment_id,
  metric_name as tag,
  avg_value,
  min_value,
  max_value,
  stddev_value,
  reading_count,
  location,
  criticality
from gold_metrics_1min
left join equipment on equipment_id = host_id
