-- One row for each space.
select
  workspace_id,
  space_id,
  count(distinct conversation_id) as conversation_count,
  count(*) as message_count,
  count(distinct user_name) as user_count,
  cast(min(event_time) as date) as first_date,
  cast(max(event_time) as date) as last_date
from messages
group by workspace_id, space_id
