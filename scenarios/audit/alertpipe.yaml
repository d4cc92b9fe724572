# yaml-language-server: $schema=../../alertpipe.schema.json

# Each line of the audit log is kept whole, as a record.
ingest:
  mappings:
    - name: audit
      fields: { timestamp: event_time }
      constants: { event_type: record, application_id: assistant }

# Override them with --param workspace_id=ws-2 --param 'lookback=7 days'.
params:
  workspace_id: ws-1
  lookback: 30 days

tables:
  audit_events: { sql: audit_events.sql, layer: silver, mode: range, time: event_time }
  messages:
    sql: messages.sql
    layer: silver
    mode: merge
    key: [workspace_id, message_id]
    time: event_time
    # The lookback ends at the newest event, so a new event can push any message out.
    whole: audit_events
  space_usage: { sql: space_usage.sql, key: [workspace_id, space_id] }
  validation_summary: { sql: validation_summary.sql }

expectations:
  audit_events:
    - name: has_ids
      condition: space_id is not null and conversation_id is not null and message_id is not null
      action: drop
    - { name: succeeded, condition: status_code is not distinct from 200, action: drop }
  messages:
    - { name: has_key, condition: workspace_id is not null and message_id is not null, action: fail }

lookups:
  message_details:
    from: messages
    key: [workspace_id, space_id, conversation_id, message_id]
    url: https://assistant.example.com/api/spaces/{space_id}/conversations/{conversation_id}/messages/{message_id}
    token_env: ASSISTANT_TOKEN
    rate: 50
