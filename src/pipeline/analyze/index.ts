import type { Analyzer } from '../../analysis/analyzer.js';
import { statsOf } from '../../delta/files.js';
import type { AddFile } from '../../delta/types.js';
import { normalize, type Range } from '../../support/ranges.js';
import { platinumIncidents } from '../../tables/platinum-incidents.js';
import type { Lake, Workspace } from '../lake.js';
import { planRefresh } from '../plan.js';
import { refresh, type TableSummary } from '../refresh.js';
import { answeredWith } from './answers.js';
import { type Consultation, consult, emptyConsultation } from './consult.js';
import { platinumBuilder } from './platinum.js';

export interface AnalyzeSummary {
  analyzer: string;
  model: string | null;
  /** Requests that ended in an answer or a failure. */
  asked: number;
  failed: number;
  /** Incidents that took an answer kept earlier. */
  reused: number;
  /** Left for a later run by the limit or a stop. */
  waiting: number;
  first_error: string | null;
  /** Why the model was not asked to the end. */
  stopped: string | null;
}

/** The times at which Platinum is behind Gold, and those at which it holds rows that this analyzer would do again. */
export async function planAnalysis(workspace: Workspace, analyzer: Analyzer, forced: readonly Range[]) {
  const { lake } = workspace;
  const plan = await planRefresh(lake, platinumIncidents, forced);
  return { plan, unfinished: await unfinishedTimes(lake, analyzer) };
}

export interface AnalyzeOptions {
  /** Times to go through again, whether or not Gold changed there. */
  forced?: readonly Range[];
  /** In place of the configured one. */
  limit?: number;
  /** Windows that end after this time, in epoch milliseconds, are not yet sent to the model. */
  closedBefore?: number;
}

/** Gives every incident an analysis. The engine must outlive an interruption, so that the answers so far are shown. */
export async function analyze(
  workspace: Workspace,
  analyzer: Analyzer,
  { forced = [], limit = workspace.lake.config.analyze.limit, closedBefore }: AnalyzeOptions = {},
): Promise<{ summary: AnalyzeSummary; tables: Record<string, TableSummary> }> {
  const { plan, unfinished } = await planAnalysis(workspace, analyzer, forced);
  const consultation = analyzer.model
    ? await consult(workspace, analyzer, [...plan.ranges, ...unfinished], { limit, closedBefore })
    : { ...emptyConsultation(), times: unfinished };
  const ranges = normalize([...plan.ranges, ...consultation.times]);
  const table = await refresh(workspace, { ...plan, ranges }, platinumBuilder(workspace, analyzer, consultation));
  return { summary: summarize(analyzer, consultation), tables: { [platinumIncidents.name]: table } };
}

function summarize(
  { name, model }: Analyzer,
  { asked, reused, waiting, failures, stoppedBy }: Consultation,
): AnalyzeSummary {
  const [first] = failures.values();
  return {
    analyzer: name,
    model,
    asked,
    failed: failures.size,
    reused,
    waiting,
    first_error: first?.error ?? null,
    stopped: stoppedBy?.message ?? null,
  };
}

/** File statistics tell where failed rows are, and rows that are not this model's, without reading any. */
async function unfinishedTimes(lake: Lake, analyzer: Analyzer): Promise<Range[]> {
  const table = lake.table(platinumIncidents);
  const tag = analyzer.model ? answeredWith(analyzer) : undefined;
  const isFinished = (file: AddFile) => {
    const { nullCount, minValues, maxValues } = statsOf(file) ?? {};
    if (!tag) return nullCount?.summary === 0;
    return nullCount?._answered_with === 0 && minValues?._answered_with === tag && maxValues?._answered_with === tag;
  };
  return normalize(
    ((await table.snapshot())?.files ?? []).filter((file) => !isFinished(file)).map((file) => table.span(file)),
  );
}
