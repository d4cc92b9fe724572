import { createAnalyzer } from '../analysis/create.js';
import type { Layer } from '../config/config.js';
import { sparkAddress } from '../engine/spark/address.js';
import { noting, RunFailure, type TableFailure } from '../lake/failure.js';
import type { Lake, LocalWorkspace, Workspace } from '../lake/lake.js';
import type { Step } from '../lake/step.js';
import { createNotifier, type NotifySummary } from '../notify/index.js';
import type { TableSummary } from '../refresh/refresh.js';
import { dependentsOf, isDeclared, runSteps, stepsFor, stepsOf, suitsSpark } from '../refresh/steps.js';
import type { Range } from '../support/ranges.js';
import { platinumIncidents } from '../tables/platinum/platinum-incidents.js';
import { type AnalyzeSummary, analyze } from './analyze/index.js';
import { type HealthLog, recorded } from './health/log.js';
import { partialReason } from './health/partial-reason.js';
import type { RunRecord } from './health/record.js';
import { findInput, type IngestOptions, type IngestSummary, ingest } from './ingest/index.js';
import { needsKafka, withKafka } from './ingest/kafka.js';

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
  /** Picks the steps to run after so many events were ingested, leaving the rest for a later run. */
  pick?(steps: readonly Step[], events: number): readonly Step[];
}

export interface RunSummary {
  ingest?: IngestSummary;
  /** By name, the tables that the stages keep up to date. */
  tables: Record<string, TableSummary>;
  analyze?: AnalyzeSummary;
  /** Null with no webhook. */
  notify?: NotifySummary | null;
  /** Under `--engine spark`: where the tables of these stages are computed. */
  spark?: { server: string; on_spark: string[]; local: string[] };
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
  const server = sparkAddress(lake.config, lake.env)?.authority;
  const analyzer = stages.includes('analyze') ? await createAnalyzer(lake.config.analyze) : undefined;
  const notifier = analyzer && createNotifier(lake);
  const input = stages.includes('ingest')
    ? await findInput(lake, options.paths, { mayBeMissing: options.isLive })
    : undefined;
  await lake.resolve();
  const failures: TableFailure[] = [];
  const forced = options.recompute ? [options.recompute] : [];
  const summary: RunSummary = { tables: {} };
  const steps = stepsFor(
    stages.map((stage) => LAYER_OF[stage]),
    stepsOf(lake, { forced }),
  );
  // A user's table may read Platinum, and then waits for the analysis.
  const platinum = lake.definitions.filter(({ layer }) => analyzer && layer === 'platinum');
  const late = steps.filter((step) => platinum.some(({ name }) => dependentsOf(name, steps).includes(step)));
  // With no lake and nothing to put in one, none is made.
  const isIdle = !(await lake.exists()) && !input?.files.length && !options.kafka && !steps.some(isDeclared);

  if (stages.some((stage) => stage !== 'analyze')) {
    const work = async (workspace: LocalWorkspace) => {
      if (input)
        summary.ingest = await noting(
          failures,
          run.ingest(() => ingest(workspace, input, options)),
        );
      const early = steps.filter((step) => !late.includes(step));
      const picked = options.pick?.(early, summary.ingest?.events ?? 0) ?? early;
      summary.tables = await runSteps({ ...workspace, run, isLive: options.isLive }, picked, failures);
    };
    await (isIdle ? lake.reading(work) : lake.writing('pipeline', work));
  }
  if (analyzer && notifier && !stopsAnalysis(lake, failures)) {
    const work = (workspace: Workspace) =>
      notifier.after(workspace, () => analyze({ ...workspace, run }, analyzer, { forced }));
    const result = await noting(
      failures,
      isIdle ? lake.reading(work) : lake.writing('analysis', work, { finishes: analyzer.model !== null }),
    );
    summary.analyze = result?.summary;
    summary.notify = result?.notify;
    Object.assign(summary.tables, result?.tables);
  }
  if (late.length > 0) {
    const work = (workspace: Workspace) => runSteps({ ...workspace, run }, late, failures);
    Object.assign(summary.tables, await lake.writing('pipeline', work));
  }
  if (server) summary.spark = { server, ...placesOf(lake, summary) };
  if (failures.length > 0) throw new RunFailure(failures, summary);
  return summary;
}

function placesOf(lake: Lake, { ingest, tables }: RunSummary): { on_spark: string[]; local: string[] } {
  const kept = lake.definitions.filter(
    ({ name, layer }) => name in tables || (ingest && layer === 'bronze' && name.startsWith('bronze_')),
  );
  const names = (isRemote: boolean) =>
    kept.filter((table) => suitsSpark(lake, table) === isRemote).map(({ name }) => name);
  return { on_spark: names(true), local: names(false) };
}

/** Whether a table that Platinum reads was left behind. If so, Platinum is listed among those stopped. */
function stopsAnalysis({ config }: Lake, failures: readonly TableFailure[]): boolean {
  const sources = Object.values(platinumIncidents.inputs(config)).map((input) => input.table.name);
  const cause = failures.find(({ table, stopped }) => [table, ...stopped].some((name) => sources.includes(name)));
  cause?.stopped.push(platinumIncidents.name);
  return cause !== undefined;
}

export async function runAll(lake: Lake, options: RunOptions = {}): Promise<Required<RunSummary>> {
  return (await runStages(lake, STAGES, options)) as Required<RunSummary>;
}

/** Over 1% of the records were rejected, a file was unreadable, Kafka offsets were lost, or an analysis, post or lookup failed. */
export function isPartial(summary: Partial<RunSummary>): boolean {
  return partialReason(summary) !== undefined;
}
