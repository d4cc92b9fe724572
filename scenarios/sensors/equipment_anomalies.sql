-- One row for each machine, tag and minute that lies far from the hour before it.
select
  window_start,
  host_id as equipment_id,
  metric_name as tag,
  value,
  baseline,
  score as deviations,
  category,
  recommendation,
  location,
  criticality
from gold_anomalies
left join equipment on equipment_id = host_id
