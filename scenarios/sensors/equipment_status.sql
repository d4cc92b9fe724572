-- One row for each machine on the list, judged by its latest readings.
with latest as (
  select
    host_id as equipment_id,
    max(timestamp) as last_reading_at,
    map(list(metric_name order by metric_name), list(metric_value order by metric_name)) as tags
  from gold_metrics_current
  group by host_id
),

troubled as (
  select equipment_id
  from equipment_anomalies
  join latest using (equipment_id)
  where window_start > last_reading_at - cast($recent as interval)
)

select
  equipment.*,
  last_reading_at,
  tags,
  case
    when last_reading_at is null then 'silent'
    when equipment_id in (from troubled) then 'attention'
    else 'normal'
  end as status
from equipment
left join latest using (equipment_id)
