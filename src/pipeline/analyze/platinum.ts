import type { Analyzer, Incident } from '../../analysis/analyzer.js';
import { analyzeByRules } from '../../analysis/rules/index.js';
import type { Engine, Row } from '../../engine/engine.js';
import { ANALYSIS_COLUMNS } from '../../tables/platinum-incidents.js';
import type { DerivedTable } from '../../tables/table.js';
import type { Workspace } from '../lake.js';
import { analysisColumns, answeredWith, keptAnswers, promptHash } from './answers.js';
import type { Consultation } from './consult.js';

const RESULT_COLUMNS = [...Object.keys(ANALYSIS_COLUMNS), '_answered_with'];
const VERDICT_COLUMNS = {
  incident_id: 'string',
  asked_hash: 'string',
  is_news: 'boolean',
  ...ANALYSIS_COLUMNS,
} as const;
const EVIDENCE = [
  'incident_id',
  'application_id',
  'host_id',
  'alert_type',
  'severity',
  'status',
  'environment',
  'threshold',
  'current_value',
  'suppressed_count',
  'prior_alert_count',
  'correlated_deployments',
  'error_summary',
  'warning_summary',
  'metric_stats',
  'error_timing',
] satisfies (keyof Incident)[];

/**
 * Platinum as the pipeline builds it. Each incident shows the first of these that it has: this model's answer, this
 * run's failure, a stored analysis that still holds, and the rules' answer (or, after a stop, why it was not asked).
 */
export function platinumBuilder(
  workspace: Workspace,
  analyzer: Analyzer,
  consultation: Consultation,
): DerivedTable['build'] {
  const { model } = analyzer;
  // A model's answer outlasts a run with no model; with one, so does a failure until it is retried.
  const holds = !model ? '_answered_with is not null' : consultation.stoppedBy ? 'true' : "analyzer <> 'rules'";
  return async ({ engine, sql }) => {
    await keepVerdicts(engine, analyzer, consultation);
    const columns = RESULT_COLUMNS.join(', ');
    const answers = model ? await keptAnswers(workspace, engine, model) : undefined;
    return `
        with holding as (
          select incident_id, ${columns} from stored semi join gold using (incident_id, incident_context_text) where ${holds}
        ),
        candidates as (
          select incident_id, case when is_news then 2 else 4 end as preference, ${Object.keys(ANALYSIS_COLUMNS).join(', ')}, null as _answered_with
          from verdicts
          union all
          select incident_id, 3, ${columns} from holding
          ${
            answers
              ? `union all
                select
                  incident_id, 1, answer.summary, answer.patterns, answer.root_cause, answer.confidence_score,
                  answer.recommended_action, answer.analyzer, answer.model, answer.llm_raw_response, null,
                  answer.prompt_hash, ${sql.text(answeredWith(analyzer))}
                from verdicts join (${answers}) as answer on answer.prompt_hash = asked_hash`
              : ''
          }
        ),
        best as (select incident_id, min(preference) as preference from candidates group by incident_id)
        select gold.*, ${columns}
        from gold
        join best using (incident_id)
        join candidates using (incident_id, preference)`;
  };
}

/** Keeps `verdicts`: what this run has to say of each incident, short of a model's answer. */
async function keepVerdicts(engine: Engine, analyzer: Analyzer, { failures, stoppedBy }: Consultation): Promise<void> {
  const { name, model } = analyzer;
  const verdictOn = (incident: Incident): Row => {
    const hash = model ? promptHash(analyzer.prompt(incident)) : undefined;
    const failure = hash ? failures.get(hash) : undefined;
    const error = failure?.error ?? (stoppedBy && `Not asked: ${stoppedBy.message}`);
    const verdict: Row = error
      ? { analyzer: name, model, prompt_hash: hash, analysis_error: error, llm_raw_response: failure?.raw }
      : Object.assign(analysisColumns(analyzeByRules(incident)), { analyzer: 'rules' });
    return Object.assign(verdict, {
      incident_id: incident.incident_id,
      asked_hash: hash,
      is_news: failure !== undefined,
    });
  };

  const sql = engine.dialect;
  const incidents = engine.stream<Incident>(`
    select
      ${EVIDENCE.join(', ')},
      ${sql.timeToMicrosecond('alert_timestamp')} as alert_timestamp,
      ${model ? '' : "'' as "}incident_context_text
    from gold`);
  function* verdictsOn(batch: Iterable<Incident>) {
    for (const incident of batch) yield verdictOn(incident);
  }
  async function* verdicts() {
    for await (const batch of incidents) yield verdictsOn(batch);
  }
  await engine.load('verdicts', VERDICT_COLUMNS, verdicts());
}
