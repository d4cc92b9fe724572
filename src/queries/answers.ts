import type { Analysis, Incident } from '../analysis/analyzer.js';
import { evidenceColumns } from '../analysis/rules/evidence.js';
import { analyzeByRules } from '../analysis/rules/index.js';
import type { Engine } from '../engine/engine.js';
import type { Lake } from '../lake/lake.js';
import type { Range } from '../support/ranges.js';
import { goldIncidents } from '../tables/incidents/gold-incidents.js';
import { ANALYSIS_COLUMNS, platinumIncidents } from '../tables/platinum/platinum-incidents.js';

export interface IncidentKey {
  incident_id: string;
  alert_timestamp: string;
}

export interface Answer extends Analysis {
  /** Who gave this answer: `rules` where they stand in for a model. */
  analyzer: string;
  model: string | null;
  /** The same in words: `qwen3:8b`, `rules`, or `rules, as qwen3:8b gave no answer`. */
  author: string;
  /** Why the model gave no answer, where the rules stand in for it. */
  analysis_error: string | null;
  /** A JSON array of the names in the answer that were not in the evidence given to the model. */
  ungrounded_names: string | null;
}

type Stored = Omit<Answer, 'author' | 'summary' | 'patterns'> & { summary: string | null; patterns: string };

/**
 * The answer to show for each incident, by its id: Platinum's, or the rules' where the model failed or Platinum has
 * no row yet. A group's answer is its lead incident's.
 */
export async function answersToShow(
  lake: Lake,
  engine: Engine,
  incidents: readonly IncidentKey[],
): Promise<Map<string, Answer>> {
  if (incidents.length === 0) return new Map();
  const rows = await engine.rows<Incident & Stored>(`
    select
      ${evidenceColumns(engine.dialect)},
      summary, patterns, root_cause, confidence_score, recommended_action, analyzer, model, analysis_error, ungrounded_names
    from (${await theseIncidents(lake, engine, incidents)}) as incidents`);
  return new Map(rows.map((row) => [row.incident_id, answerOf(row)]));
}

function answerOf(row: Incident & Stored): Answer {
  const { summary, root_cause, confidence_score, recommended_action, analyzer, model, analysis_error } = row;
  if (summary === null) {
    const author = model ? `rules, as ${model} gave no answer` : 'rules';
    return { ...analyzeByRules(row), analyzer: 'rules', model: null, author, analysis_error, ungrounded_names: null };
  }
  const analysis = { summary, patterns: JSON.parse(row.patterns), root_cause, confidence_score, recommended_action };
  const author = model ?? analyzer;
  return { ...analysis, analyzer, model, author, analysis_error, ungrounded_names: row.ungrounded_names };
}

/** SQL for these incidents with their analyses. */
export async function theseIncidents(lake: Lake, engine: Engine, incidents: readonly IncidentKey[]): Promise<string> {
  const times = incidents.map(
    ({ alert_timestamp }): Range => [Date.parse(alert_timestamp), Date.parse(alert_timestamp) + 1],
  );
  const ids = incidents.map(({ incident_id }) => engine.dialect.text(incident_id));
  return `select * from (${await analyzedIncidents(lake, engine, times)}) as analyzed where incident_id in (${ids.join(', ')})`;
}

/** SQL for incidents with their analyses. It starts from Gold, because Platinum may lag behind it. */
export async function analyzedIncidents(lake: Lake, engine: Engine, times: readonly Range[]): Promise<string> {
  return `
    select gold.*, ${Object.keys(ANALYSIS_COLUMNS).join(', ')}
    from (${await lake.table(goldIncidents).scanLatest(engine, times)}) as gold
    left join (${await lake.table(platinumIncidents).scanLatest(engine, times)}) as platinum using (incident_id)`;
}
