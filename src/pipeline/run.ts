import { createAnalyzer } from '../analysis/create.js';
import type { Layer } from '../config/config.js';
import type { Range } from '../support/ranges.js';
import { type AnalyzeSummary, analyze } from './analyze/index.js';
import { runSteps, stepsOf, withSources } from './build.js';
import { RunFailure, type TableFailure } from './failure.js';
import { type HealthLog, recorded } from './health/log.js';
import type { RunRecord } from './health/record.js';
import { shortfallOf } from './health/shortfall.js';
import { findInput, type IngestOptions, type IngestSummary, ingest } from './ingest/index.js';
import { needsKafka, withKafka } from './ingest/kafka.js';
import type { Lake, Workspace } from './lake.js';
import { createNotifier, type NotifySummary } from './notify/index.js';
import type { TableSummary } from './refresh.js';

export const STAGES = ['ingest', 'dedup', 'correlate', 'analyze'] as const;
export type Stage = (typeof STAGES)[number];

export const LAYER_OF: Record<Stage, Layer> = {
  ingest: 'bronze',
  dedup: 'silver',
  correlate: 'gold',
  analyze: 'platinum',
};

export interface RunOptions extends Omit<IngestOptions, 'dryRun'> {
  /** Times to recompute from Bronze, whether or not anything changed there. */
  recompute?: Range;
  /** Takes the run's record, to save it later. Without one, the run saves its own. */
  health?: HealthLog;
}

export interface RunSummary {
  ingest?: IngestSummary;
  /** By name, the tables that the stages keep up to date. */
  tables: Record<string, TableSummary>;
  analyze?: AnalyzeSummary;
  /** Null with no webhook. */
  notify?: NotifySummary | null;
}

/** Runs these stages in order. Each does all that is waiting for it. */
export function runStages(lake: Lake, stages: readonly Stage[], options: RunOptions = {}): Promise<RunSummary> {
  const work = (run: RunRecord) => runRecorded(lake, stages, options, run);
  return options.health ? options.health.record(stages, work) : recorded(lake, stages, work);
}

async function runRecorded(
  lake: Lake,
  stages: readonly Stage[],
  options: RunOptions,
  run: RunRecord,
): Promise<RunSummary> {
  // Wrong usage shows before anything is written.
  if (stages.includes('ingest') && needsKafka(lake, options))
    return withKafka(lake, (kafka) => runRecorded(lake, stages, { ...options, kafka }, run));
  const analyzer = stages.includes('analyze') ? await createAnalyzer(lake.config.analyze) : undefined;
  const notifier = analyzer && createNotifier(lake);
  const input = stages.includes('ingest')
    ? await findInput(lake, options.paths, { mayBeMissing: options.isLive })
    : undefined;
  await lake.resolve();
  const failures: TableFailure[] = [];
  const forced = options.recompute ? [options.recompute] : [];
  const summary: RunSummary = { tables: {} };
  // With no lake and nothing to put in one, none is made.
  const isIdle = !(await lake.exists()) && !input?.files.length && !options.kafka;

  if (stages.some((stage) => stage !== 'analyze')) {
    const work = async (workspace: Workspace) => {
      if (input) summary.ingest = await run.ingest(() => ingest(workspace, input, options));
      const layers = stages.map((stage) => LAYER_OF[stage]);
      const all = stepsOf(lake, { forced });
      const wanted = all.filter(({ layer }) => layers.includes(layer));
      // Silver may be set to read a Gold table, as when anomalies become alerts.
      const early = withSources(
        wanted.filter(({ layer }) => layer === 'silver'),
        all,
      );
      const steps = all.filter((step) => wanted.includes(step) || early.includes(step));
      summary.tables = await runSteps({ ...workspace, run }, steps, failures);
    };
    await (isIdle ? lake.reading(work) : lake.writing('pipeline', work));
  }
  if (analyzer && notifier) {
    const work = (workspace: Workspace) =>
      notifier.after(workspace, () => analyze({ ...workspace, run }, analyzer, { forced }));
    const result = await (isIdle
      ? lake.reading(work)
      : lake.writing('analysis', work, { finishes: analyzer.model !== null }));
    summary.analyze = result.summary;
    summary.notify = result.notify;
    Object.assign(summary.tables, result.tables);
  }
  if (failures.length > 0) throw new RunFailure(failures, summary);
  return summary;
}

export async function runAll(lake: Lake, options: RunOptions = {}): Promise<Required<RunSummary>> {
  return (await runStages(lake, STAGES, options)) as Required<RunSummary>;
}

/** Over 1% of the records were rejected, a file was unreadable, Kafka offsets were lost, or an analysis or a post failed. */
export function isPartial(summary: Partial<RunSummary>): boolean {
  return shortfallOf(summary) !== undefined;
}
