import type { Analyzer } from '../../analysis/analyzer.js';
import { loadDeclarations } from '../../custom/index.js';
import { statsOf } from '../../delta/files.js';
import type { AddFile } from '../../delta/types.js';
import type { Lake, Workspace } from '../../lake/lake.js';
import type { TableSummary } from '../../lake/summary.js';
import { type Plan, planRefresh } from '../../refresh/plan.js';
import { refresh } from '../../refresh/refresh.js';
import { normalize, type Range } from '../../support/ranges.js';
import { platinumIncidents } from '../../tables/platinum/platinum-incidents.js';
import { platinumBuilder } from './platinum.js';
import { type Consultation, type ConsultOptions, emptyConsultation, queryModel } from './query-model.js';
import { answeredWith } from './questions.js';

export interface AnalyzeSummary {
  analyzer: string;
  model: string | null;
  /** Requests that ended in an answer or a failure. */
  asked: number;
  failed: number;
  /** Questions whose answer was kept earlier. */
  reused: number;
  /** Left for a later run by the limit or a stop. */
  waiting: number;
  first_error: string | null;
  /** Why the model was not asked to the end. */
  stopped: string | null;
}

/** Covers the times at which Platinum is behind Gold. `unfinished` adds those with rows that this analyzer would do again. */
export async function planAnalysis(
  { lake }: Workspace,
  analyzer: Analyzer,
  forced: readonly Range[],
): Promise<{ behind: Plan; unfinished: Plan }> {
  await loadDeclarations(lake);
  const behind = await planRefresh(lake, platinumIncidents, forced);
  return {
    behind,
    unfinished: { ...behind, ranges: normalize([...behind.ranges, ...(await unfinishedTimes(lake, analyzer))]) },
  };
}

export interface AnalyzeOptions extends ConsultOptions {
  /** Times to go through again, whether or not Gold changed there. */
  forced?: readonly Range[];
}

/** Gives every incident an analysis. The engine must outlive an interruption, so that the answers so far are shown. */
export async function analyze(
  workspace: Workspace,
  analyzer: Analyzer,
  { forced = [], limit = workspace.lake.config.analyze.limit, closedBefore }: AnalyzeOptions = {},
): Promise<{ summary: AnalyzeSummary; tables: Record<string, TableSummary> }> {
  const { behind, unfinished } = await planAnalysis(workspace, analyzer, forced);
  const consultation = analyzer.model
    ? await queryModel(workspace, analyzer, unfinished, { limit, closedBefore })
    : { ...emptyConsultation(), times: unfinished.ranges };
  if (!analyzer.model && (behind.base?.files ?? []).some((file) => statsOf(file)?.nullCount?.summary)) {
    workspace.lake.reporter.note(
      'No model is set, so the rules now answer for the incidents on which a model had failed.',
    );
  }
  const ranges = normalize([...behind.ranges, ...consultation.times]);
  const table = await refresh(workspace, { ...behind, ranges }, platinumBuilder(workspace, analyzer, consultation));
  return { summary: summarize(analyzer, consultation), tables: { [platinumIncidents.name]: table } };
}

function summarize(
  { name, model }: Analyzer,
  { asked, reused, waiting, failures, stoppedBy }: Consultation,
): AnalyzeSummary {
  const error = failures[0]?.analysis_error;
  return {
    analyzer: name,
    model,
    asked,
    failed: failures.length,
    reused,
    waiting,
    first_error: error === undefined ? null : String(error),
    stopped: stoppedBy?.message ?? null,
  };
}

/** File statistics tell where failed rows are, and rows that are not this model's, without reading any. */
async function unfinishedTimes(lake: Lake, analyzer: Analyzer): Promise<Range[]> {
  const table = lake.table(platinumIncidents);
  const tag = analyzer.model ? answeredWith(analyzer, lake.config) : undefined;
  const isFinished = (file: AddFile) => {
    const { nullCount, minValues, maxValues } = statsOf(file) ?? {};
    if (!tag) return nullCount?.summary === 0;
    return nullCount?._answered_with === 0 && minValues?._answered_with === tag && maxValues?._answered_with === tag;
  };
  return normalize(
    ((await table.snapshot())?.files ?? []).filter((file) => !isFinished(file)).map((file) => table.span(file)),
  );
}
