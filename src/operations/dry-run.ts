import { createAnalyzer } from '../analysis/create.js';
import { loadDeclarations } from '../custom/index.js';
import type { Lake } from '../lake/lake.js';
import { planAnalysis } from '../pipeline/analyze/index.js';
import { queryModel } from '../pipeline/analyze/query-model.js';
import { findInput, type IngestSummary, ingest } from '../pipeline/ingest/index.js';
import type { RunOptions } from '../pipeline/run.js';
import { LAYER_OF, type Stage } from '../pipeline/stages.js';
import { type WaitingWork, waitingWork } from './status.js';

export interface DryRunSummary {
  dry_run: true;
  ingest?: IngestSummary;
  /** Work that is already pending. What the new input would add is not included. */
  recompute: WaitingWork[];
  /** Counts only the incidents that are already in Gold. */
  model_requests: number;
}

/** Checks the settings and the input, and says what a run would do. It writes nothing and calls no model. */
export async function dryRun(lake: Lake, stages: readonly Stage[], options: RunOptions = {}): Promise<DryRunSummary> {
  const analyzer = stages.includes('analyze') ? await createAnalyzer(lake.config.analyze) : undefined;
  const input = stages.includes('ingest') ? await findInput(lake, options.paths) : undefined;
  const forced = options.recompute ? [options.recompute] : [];
  await loadDeclarations(lake);
  const tables = lake.derived.filter(({ layer }) => stages.some((stage) => LAYER_OF[stage] === layer));
  return lake.reading(async (workspace) => {
    let requests = 0;
    if (analyzer?.model) {
      const { unfinished } = await planAnalysis(workspace, analyzer, forced);
      requests = (await queryModel(workspace, analyzer, unfinished, { limit: 0, forced })).waiting;
    }
    return {
      dry_run: true,
      ingest: input && (await ingest(workspace, input, { ...options, dryRun: true })),
      recompute: await waitingWork(lake, forced, tables),
      model_requests: Math.min(requests, lake.config.analyze.limit ?? requests),
    };
  });
}
