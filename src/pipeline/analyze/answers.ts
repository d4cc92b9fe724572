import { createHash } from 'node:crypto';
import type { Analysis, Analyzer, Incident } from '../../analysis/analyzer.js';
import type { Engine, Row } from '../../engine/engine.js';
import { isoMicros } from '../../support/time.js';
import { platinumAnswers } from '../../tables/platinum-answers.js';
import { tidy } from '../compact.js';
import type { Workspace } from '../lake.js';

export function promptHash(prompt: string | null): string {
  return createHash('sha256')
    .update(prompt ?? '')
    .digest('hex')
    .slice(0, 32);
}

/** Stands for a model together with its prompt template. A row answered under another is due to be asked again. */
export function answeredWith(analyzer: Analyzer): string {
  const template = analyzer.prompt({ incident_context_text: '' } as Incident);
  return promptHash(JSON.stringify([analyzer.model, template])).slice(0, 16);
}

export function analysisColumns(analysis: Analysis): Row {
  return { ...analysis, patterns: JSON.stringify(analysis.patterns) };
}

/** A query for this model's kept answers, one for each prompt. */
export async function keptAnswers({ lake }: Workspace, engine: Engine, model: string): Promise<string> {
  const table = lake.table(platinumAnswers);
  return `
    select * from (
      select *, row_number() over (partition by prompt_hash order by _answered_at, llm_raw_response) as place
      from (${await table.scanLatest(engine)})
      where model = ${engine.dialect.text(model)}
    ) where place = 1`;
}

/** Commits one answer at once, so that not even a kill loses what was paid for. */
export async function keepAnswer(
  workspace: Workspace,
  analyzer: Analyzer,
  incident: Incident,
  analysis: Analysis,
  raw: string | null,
): Promise<void> {
  const engine = await workspace.engine();
  const table = workspace.lake.table(platinumAnswers);
  const prompt = analyzer.prompt(incident);
  const answer = {
    ...analysisColumns(analysis),
    prompt_hash: promptHash(prompt),
    prompt,
    model: analyzer.model,
    analyzer: analyzer.name,
    alert_timestamp: incident.alert_timestamp,
    llm_raw_response: raw,
    _answered_at: isoMicros(Date.now() * 1000),
  };
  await engine.load('new_answer', platinumAnswers.columns, [[answer]]);
  const add = await table.write(engine, 'select * from new_answer');
  await tidy(
    workspace,
    table,
    await table.commit(await table.snapshot(), { operation: 'WRITE', add, metrics: { rowsAdded: 1 } }),
  );
}
