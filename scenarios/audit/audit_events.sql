-- One row for each line of the workspace's audit log. An empty id counts as a missing one.
with entries as (
  select
    timestamp as event_time,
    _raw ->> 'workspace_id' as workspace_id,
    nullif(_raw ->> 'space_id', '') as space_id,
    nullif(_raw ->> 'conversation_id', '') as conversation_id,
    nullif(_raw ->> 'message_id', '') as message_id,
    _raw ->> 'user' as user_name,
    try_cast(_raw ->> 'status_code' as integer) as status_code
  from bronze_events
  where event_type = 'record' and application_id = 'assistant'
)

select * from entries where workspace_id = $workspace_id
