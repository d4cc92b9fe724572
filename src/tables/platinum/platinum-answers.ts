import type { Table } from '../table.js';

export const platinumAnswers: Table = {
  name: 'platinum_answers',
  layer: 'platinum',
  description: 'One row for each answer that a model gave, kept so that no prompt is paid for twice.',
  columns: {
    question_id: 'string',
    group_id: 'string',
    prompt_hash: 'string',
    model: 'string',
    analyzer: 'string',
    alert_timestamp: 'timestamp',
    prompt: 'string',
    summary: 'string',
    patterns: 'string',
    root_cause: 'string',
    confidence_score: 'double',
    recommended_action: 'string',
    llm_raw_response: 'string',
    ungrounded_names: 'string',
    _answered_at: 'timestamp',
    _revision: 'string',
  },
  time: 'alert_timestamp',
};
