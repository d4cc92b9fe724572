import { createHash } from 'node:crypto';
import type { Analyzer, Incident } from '../../analysis/analyzer.js';
import type { Config } from '../../config/config.js';
import type { Dialect } from '../../engine/dialect.js';
import { shortHash } from '../../engine/sql.js';
import { severityRank } from '../../tables/alerts/severity.js';
import { PLATINUM_INPUTS as INPUT } from '../../tables/platinum/platinum-incidents.js';

export const promptHash = (prompt: string) => createHash('sha256').update(prompt).digest('hex').slice(0, 32);

/** A hash of the model, its prompt template and `analyze.per`. A row with another hash is asked about again. */
export function answeredWith(analyzer: Analyzer, { analyze }: Config): string {
  const template = analyzer.prompt({ incident_context_text: '' } as Incident);
  return promptHash(JSON.stringify([analyzer.model, template, analyze.per])).slice(0, 16);
}

/**
 * A query for what the model is to be asked about each incident that is not muted, over Platinum's inputs.
 * Incidents with one `question_id` share one answer. A group's id changes only when its facts change materially.
 */
export function questionsQuery(sql: Dialect, analyzer: Analyzer, config: Config): string {
  const tag = sql.text(answeredWith(analyzer, config));
  if (config.analyze.per === 'incident') {
    return `
      select
        incident_id, gold.alert_timestamp, group_id,
        ${shortHash(sql, [tag, 'incident_context_text'])} as question_id,
        incident_context_text as context_text,
        ${severityRank('max_severity')} as severity_rank,
        gold.alert_timestamp as last_fired
      from ${INPUT.gold} as gold
      join ${INPUT.memberships} using (incident_id)
      where muted_by is null`;
  }
  return `
    select
      incident_id, alert_timestamp, group_id,
      ${shortHash(sql, [tag, 'facts_hash'])} as question_id,
      group_context_text as context_text,
      ${severityRank('severity')} as severity_rank,
      end_time as last_fired
    from ${INPUT.memberships}
    join ${INPUT.groups} using (group_id)
    where not is_muted`;
}
