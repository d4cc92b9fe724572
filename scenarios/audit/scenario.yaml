description: An assistant's audit log is cleaned and counted, and each message's details are fetched once
start: 2026-01-20T09:00:00Z
config: alertpipe.yaml

generate:
  # Older than the lookback.
  - at: 0s
    raw:
      {
        event_time: $time,
        workspace_id: ws-1,
        space_id: sales,
        conversation_id: c0,
        message_id: old,
        user: ana,
        status_code: 200,
      }
  - from: 40d
    every: 12h
    count: 3
    raw: &sales
      event_time: $time
      workspace_id: ws-1
      space_id: sales
      conversation_id: c1
      message_id: s$number
      user: ana
      status_code: 200
  - from: 41d
    every: 1h
    count: 2
    raw:
      {
        event_time: $time,
        workspace_id: ws-1,
        space_id: hr,
        conversation_id: c2-$number,
        message_id: h$number,
        user: user-$number,
        status_code: 200,
      }
  # s1 again, later and by another user.
  - at: 41d5h
    raw:
      {
        event_time: $time,
        workspace_id: ws-1,
        space_id: sales,
        conversation_id: c1,
        message_id: s1,
        user: ben,
        status_code: 200,
      }
  - at: 41d6h
    raw:
      {
        event_time: $time,
        workspace_id: ws-1,
        space_id: sales,
        conversation_id: c1,
        message_id: refused,
        user: eve,
        status_code: 403,
      }
  - at: 41d7h
    raw: { event_time: $time, workspace_id: ws-1, space_id: sales, conversation_id: c1, user: ana, status_code: 200 }
  - at: 41d8h
    raw:
      {
        event_time: $time,
        workspace_id: ws-2,
        space_id: legal,
        conversation_id: c9,
        message_id: s1,
        user: kim,
        status_code: 200,
      }

# The first route that matches answers.
api:
  # Down for all three tries of the first run.
  - { path: /api/spaces/sales/conversations/c1/messages/s2, status: 503, headers: { retry-after: 0 }, times: 3 }
  - { path: /api/spaces/hr/conversations/c2-1/messages/h1, status: 429, headers: { retry-after: 0 }, times: 1 }
  - path: /api/spaces/{space}/conversations/{conversation}/messages/{message}
    body: { id: "{message}", content: "A question about {space}", status: COMPLETED }

requests:
  - /api/spaces/hr/conversations/c2-1/messages/h1
  - /api/spaces/hr/conversations/c2-1/messages/h1
  - /api/spaces/hr/conversations/c2-2/messages/h2
  - /api/spaces/sales/conversations/c1/messages/s1
  - /api/spaces/sales/conversations/c1/messages/s2
  - /api/spaces/sales/conversations/c1/messages/s2
  - /api/spaces/sales/conversations/c1/messages/s2
  - /api/spaces/sales/conversations/c1/messages/s3

expect:
  - name: rows with a missing id or another status are dropped
    table: quarantine
    rows:
      - { table_name: audit_events, rule: has_ids, row_json: { user_name: ana } }
      - { table_name: audit_events, rule: succeeded, row_json: { status_code: 403 } }

  - name: the latest row of each message, within the workspace and the lookback
    table: messages
    rows:
      - { workspace_id: ws-1, message_id: s1, user_name: ben, event_time: 2026-03-02T14:00:00Z }
      - { workspace_id: ws-1, message_id: s2, user_name: ana }
      - { workspace_id: ws-1, message_id: s3, user_name: ana }
      - { workspace_id: ws-1, message_id: h1 }
      - { workspace_id: ws-1, message_id: h2 }

  - table: space_usage
    rows:
      - {
          space_id: sales,
          conversation_count: 1,
          message_count: 3,
          user_count: 2,
          first_date: "2026-03-01",
          last_date: "2026-03-02",
        }
      - {
          space_id: hr,
          conversation_count: 2,
          message_count: 2,
          user_count: 2,
          first_date: "2026-03-02",
          last_date: "2026-03-02",
        }

  - table: message_details
    rows:
      - { message_id: s1, reply: { id: s1, content: A question about sales } }
      - { message_id: s3, reply: { id: s3 } }
      - { message_id: h1, reply: { id: h1, content: A question about hr } }
      - { message_id: h2, reply: { id: h2 } }

  - table: message_details_errors
    rows: [{ message_id: s2, http_status: 503, attempts: 1 }]

  - table: validation_summary
    rows: [{ message_count: 5, space_count: 2, null_keys: 0, details_fetched: 4, details_missing: 1, is_valid: true }]

  - table: pipeline_quality
    rows:
      - { table_name: audit_events, expectation: has_ids, action: drop, passed: 8, failed: 1 }
      - { table_name: audit_events, expectation: succeeded, action: drop, passed: 8, failed: 1 }
      - { table_name: messages, expectation: has_key, action: fail, failed: 0 }

later_runs:
  - generate:
      - at: 42d
        raw:
          {
            event_time: $time,
            workspace_id: ws-1,
            space_id: hr,
            conversation_id: c2-2,
            message_id: h3,
            user: ana,
            status_code: 200,
          }
      # s1 once more, which is no new message.
      - { at: 42d1h, raw: *sales }

    # Only what is new, and what had failed.
    requests:
      - /api/spaces/hr/conversations/c2-2/messages/h3
      - /api/spaces/sales/conversations/c1/messages/s2

    expect:
      - name: each run has its batch
        query: select list(message_id order by message_id) as fetched from message_details group by batch_id
        rows: [{ fetched: [h1, h2, s1, s3] }, { fetched: [h3, s2] }]

      - { table: message_details_errors, rows: [] }

      - table: space_usage
        rows:
          - { space_id: sales, conversation_count: 1, message_count: 3, user_count: 1, last_date: "2026-03-03" }
          - { space_id: hr, conversation_count: 2, message_count: 3, user_count: 3, last_date: "2026-03-03" }

      - table: validation_summary
        rows: [{ message_count: 6, details_fetched: 6, details_missing: 0, is_valid: true }]
