-- One row: whether the tables agree, and how far the details have been fetched.
with totals as (
  select
    count(*) as message_count,
    count(distinct (workspace_id, message_id)) as distinct_keys,
    count(*) filter (where workspace_id is null or message_id is null) as null_keys,
    min(event_time) as first_event_time,
    max(event_time) as last_event_time
  from messages
),

spaces as (
  select count(*) as space_count, cast(coalesce(sum(message_count), 0) as bigint) as messages_in_spaces from space_usage
),

details as (
  select count(*) as details_fetched
  from messages
  semi join message_details using (workspace_id, space_id, conversation_id, message_id)
)

select
  *,
  message_count - details_fetched as details_missing,
  null_keys = 0 and distinct_keys = message_count and messages_in_spaces = message_count as is_valid
from totals, spaces, details
