import type { Lake } from '../../lake/lake.js';
import type { Batch } from '../../sources/batch.js';
import type { RecordDecoder } from '../../sources/events/decoder.js';
import type { PrometheusSource, PrometheusSummary } from '../../sources/prometheus/source.js';
import { UsageError } from '../../support/errors.js';
import type { Journal } from './journal.js';
import type { IngestOptions } from './options.js';

const BATCH_BYTES = 64 << 20;

/** Whether this run reads Prometheus and has no source yet. */
export function needsPrometheus({ config }: Lake, { prometheus, retryRejects, readmit }: IngestOptions = {}): boolean {
  const { url, since, until } = config.prometheus;
  if (url === undefined && (since ?? until) !== undefined)
    throw new UsageError('--since and --until need --prometheus URL. To recompute a time, use --from and --to.');
  return url !== undefined && !prometheus && !retryRejects && !readmit;
}

/** Imports the client, so that other runs do not load it. */
export async function openPrometheus({ config, env, reporter, signal }: Lake): Promise<PrometheusSource> {
  const { PrometheusSource } = await import('../../sources/prometheus/source.js');
  const source = new PrometheusSource(config, env, reporter, signal);
  await source.connect();
  return source;
}

export async function withPrometheus<T>(lake: Lake, work: (prometheus: PrometheusSource) => Promise<T>): Promise<T> {
  const prometheus = await openPrometheus(lake);
  try {
    return await work(prometheus);
  } finally {
    prometheus.close();
  }
}

/** The batches so far, followed by those of Prometheus if it is configured. `summary` is filled in as they are consumed. */
export function appendPrometheusBatches(
  earlier: AsyncIterable<Batch>,
  journal: Journal,
  decoder: RecordDecoder,
  { prometheus, isLive, dryRun, batchBytes = BATCH_BYTES }: IngestOptions,
): { batches: AsyncIterable<Batch>; summary?: PrometheusSummary } {
  if (!prometheus) return { batches: earlier };
  const summary = prometheus.newSummary();
  async function* batches(source: PrometheusSource): AsyncGenerator<Batch> {
    yield* earlier;
    yield* source.read(decoder, { stored: journal.positions, summary, batchBytes, isLive });
    if (dryRun && source.failure) throw source.failure;
  }
  return { batches: batches(prometheus), summary };
}
