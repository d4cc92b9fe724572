import type { Lake } from '../../lake/lake.js';
import type { Batch } from '../../sources/batch.js';
import type { RecordDecoder } from '../../sources/events/decoder.js';
import type { KafkaSummary } from '../../sources/kafka/reader.js';
import type { KafkaSource } from '../../sources/kafka/source.js';
import type { Journal } from './journal.js';
import type { IngestOptions } from './options.js';

/** Smaller than a batch of files: every message is parsed here, so a byte takes longer. */
const BATCH_BYTES = 64 << 20;

/** Whether this run reads Kafka and has no connection yet. */
export function needsKafka({ config }: Lake, { kafka, retryRejects }: IngestOptions = {}): boolean {
  return !kafka && !retryRejects && Boolean(config.kafka.brokers || config.kafka.topics);
}

/** Imports the Kafka client, so that other runs do not load it. */
export async function openKafka({ config, signal }: Lake): Promise<KafkaSource> {
  const { KafkaSource } = await import('../../sources/kafka/source.js');
  return KafkaSource.open(config.kafka, process.env, signal);
}

export async function withKafka<T>(lake: Lake, work: (kafka: KafkaSource) => Promise<T>): Promise<T> {
  const kafka = await openKafka(lake);
  try {
    return await work(kafka);
  } finally {
    kafka.close();
  }
}

/** The files' batches, followed by Kafka's if it is configured. `summary` is filled in as they are consumed. */
export function appendKafkaBatches(
  files: AsyncIterable<Batch>,
  { config, reporter, signal }: Lake,
  journal: Journal,
  decoder: RecordDecoder,
  { kafka, isLive, dryRun, batchBytes = BATCH_BYTES }: IngestOptions,
): { batches: AsyncIterable<Batch>; summary?: KafkaSummary } {
  if (!kafka) return { batches: files };
  const summary: KafkaSummary = { topics: [...new Set(config.kafka.topics)], messages: 0, waiting: 0, lost: [] };
  const stored = journal.offsets;
  async function* batches(source: KafkaSource): AsyncGenerator<Batch> {
    yield* files;
    yield* source.read(decoder, { stored, summary, batchBytes, isLive, reporter, signal });
    if (dryRun && source.failure) throw source.failure;
  }
  return { batches: batches(kafka), summary };
}
