-- One row for each reading of a tag, with its machine and the shift that was working.
select
  events.timestamp as reading_time,
  events.host_id as equipment_id,
  events.application_id as equipment_type,
  events.metric_name as tag,
  events.metric_value as value,
  equipment.manufacturer,
  equipment.location,
  equipment.criticality,
  shifts.shift,
  shifts.crew
from bronze_events as events
left join equipment on equipment.equipment_id = events.host_id
left join shifts on hour(events.timestamp) >= shifts.from_hour and hour(events.timestamp) < shifts.to_hour
where events.event_type = 'metric'
