-- The events of the lookback, of which the merge keeps the latest for each workspace and message.
-- It counts back from the newest event and not from the clock, so the same log always gives the same rows.
select workspace_id, message_id, space_id, conversation_id, user_name, event_time
from audit_events
where event_time >= (select max(event_time) from audit_events) - cast($lookback as interval)
