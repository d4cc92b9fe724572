import type { KafkaConfig } from '../../config/config.js';
import { SECOND } from '../../support/duration.js';
import type { Batch } from '../batch.js';
import type { RecordDecoder } from '../events/decoder.js';
import { accessOf } from './access.js';
import { Cluster } from './cluster.js';
import { KafkaConflict, KafkaUnavailable } from './errors.js';
import { KafkaReader, type KafkaReadOptions } from './reader.js';

/** After a failure, a watch waits this long before it tries the brokers again. */
const BACKOFF = 5 * SECOND;

/** The configured topics, with connections that stay open from one read to the next. */
export class KafkaSource {
  /** Why Kafka could not be read at the last try. */
  failure: KafkaUnavailable | KafkaConflict | undefined;
  private reported: string | undefined;
  private retryAt = 0;
  private isAnswering = false;

  private constructor(
    private readonly cluster: Cluster,
    private readonly config: KafkaConfig,
  ) {}

  /** Connects without retrying. A wrong address, login or topic is left in `failure`, so that other input can go on. */
  static async open(config: KafkaConfig, env: NodeJS.ProcessEnv, signal?: AbortSignal): Promise<KafkaSource> {
    const source = new KafkaSource(new Cluster(accessOf(config, env), [...new Set(config.topics)], signal), config);
    try {
      await source.connect();
    } catch (error) {
      source.close();
      throw error;
    }
    return source;
  }

  /** A failure ends the batches and is put in the summary. Only a conflict in a watch is thrown. */
  async *read(decoder: RecordDecoder, options: Omit<KafkaReadOptions, 'config'>): AsyncGenerator<Batch> {
    const { isLive, reporter, summary } = options;
    if (this.isAnswering) {
      try {
        yield* new KafkaReader(this.cluster, decoder, { ...options, config: this.config }).read();
        if (this.reported) reporter.note('Kafka is being read again.');
        [this.failure, this.reported] = [undefined, undefined];
      } catch (error) {
        if (!(error instanceof KafkaUnavailable || (error instanceof KafkaConflict && !isLive))) throw error;
        this.fail(error);
      }
    } else if (isLive && performance.now() >= this.retryAt) {
      // Not awaited, so that files do not wait behind the timeouts of a silent broker.
      this.retryAt = Number.POSITIVE_INFINITY;
      this.connect().catch(() => {
        this.retryAt = performance.now() + BACKOFF;
      });
    }
    if (!this.failure) return;
    summary.error = this.failure.message;
    if (isLive && summary.error !== this.reported) reporter.warn(`${summary.error} Trying again shortly.`);
    this.reported = summary.error;
  }

  close(): void {
    this.cluster.close();
  }

  private async connect(): Promise<void> {
    try {
      await this.cluster.partitions();
      this.isAnswering = true;
    } catch (error) {
      if (!(error instanceof KafkaUnavailable)) throw error;
      this.fail(error);
    }
  }

  private fail(error: KafkaUnavailable | KafkaConflict): void {
    [this.failure, this.isAnswering, this.retryAt] = [error, false, performance.now() + BACKOFF];
  }
}
