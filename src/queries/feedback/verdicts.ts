import type { Engine } from '../../engine/engine.js';
import type { Lake } from '../../lake/lake.js';
import { platinumFeedback } from '../../tables/platinum/platinum-feedback.js';

/** A row of `platinum_feedback`. */
export type Verdict = {
  given_at: string;
  /** Which id was given. A verdict on a group judges the analysis of its lead incident. */
  scope: 'group' | 'incident';
  group_id: string;
  incident_id: string;
  verdict: 'correct' | 'wrong';
  /** The confirmed cause, if there is one. */
  cause: string | null;
  analyzer: string | null;
  model: string | null;
  root_cause: string | null;
  start_time: string;
  environment: string | null;
  application_id: string;
  alert_type: string;
};

export interface Accuracy {
  analyzer: string;
  model: string | null;
  correct: number;
  wrong: number;
  /** From 0 to 1. */
  accuracy: number;
}

/** Reads only the Delta log, so that a lake without feedback need not start the engine. */
export async function hasFeedback(lake: Lake): Promise<boolean> {
  return Boolean((await lake.table(platinumFeedback).snapshot())?.files.length);
}

/** Newest first. People write these rows, so there are few enough to load them all. */
export async function readVerdicts(lake: Lake, engine: Engine): Promise<Verdict[]> {
  const all = await lake.table(platinumFeedback).scanLatest(engine);
  return engine.rows<Verdict>(`select * from (${all}) order by given_at desc, incident_id, verdict`);
}

/** Drops each verdict that a later one on the same group or incident replaces. The input must be newest first. */
export function latestVerdicts(verdicts: readonly Verdict[]): Verdict[] {
  const judged = new Set<string>();
  return verdicts.filter(({ scope, group_id, incident_id }) => {
    const ids = scope === 'group' ? [group_id, incident_id] : [incident_id];
    const isReplaced = ids.some((id) => judged.has(id));
    for (const id of ids) judged.add(id);
    return !isReplaced;
  });
}

/** Counted for each analyzer and model apart, so a verdict on one never replaces a verdict on another. */
export async function accuracy(lake: Lake): Promise<Accuracy[]> {
  if (!(await hasFeedback(lake))) return [];
  const verdicts = await lake.reading(async (workspace) => readVerdicts(lake, await workspace.engine()));
  const nameOf = ({ analyzer, model }: Verdict) => `${analyzer} ${model}`;
  return [...new Set(verdicts.map(nameOf))].sort().flatMap((name) => {
    const own = latestVerdicts(verdicts.filter((each) => nameOf(each) === name));
    const { analyzer, model = null } = own[0] ?? {};
    const correct = own.filter(({ verdict }) => verdict === 'correct').length;
    return analyzer ? { analyzer, model, correct, wrong: own.length - correct, accuracy: correct / own.length } : [];
  });
}
