import type { KafkaConfig } from '../../config/config.js';
import { SECOND } from '../../support/duration.js';
import type { Batch } from '../batch.js';
import type { RecordDecoder } from '../events/decoder.js';
import { accessOf } from './access.js';
import { Cluster } from './cluster.js';
import { KafkaUnavailable } from './errors.js';
import { KafkaReader, type KafkaReadOptions } from './reader.js';

/** After a failure, a watch skips Kafka for this long, so that files do not wait behind its timeouts. */
const BACKOFF = 5 * SECOND;

/** The configured topics, with connections that stay open from one read to the next. */
export class KafkaSource {
  private outage: { message: string; retryAt: number } | undefined;

  private constructor(
    private readonly cluster: Cluster,
    private readonly config: KafkaConfig,
  ) {}

  /** Connects without retrying, so that a wrong address, login or topic is reported at once. */
  static async open(config: KafkaConfig, env: NodeJS.ProcessEnv, signal?: AbortSignal): Promise<KafkaSource> {
    const cluster = new Cluster(accessOf(config, env), [...new Set(config.topics)], signal);
    try {
      await cluster.partitions();
    } catch (error) {
      cluster.close();
      throw error;
    }
    return new KafkaSource(cluster, config);
  }

  async *read(decoder: RecordDecoder, options: Omit<KafkaReadOptions, 'config'>): AsyncGenerator<Batch> {
    if (this.outage && performance.now() < this.outage.retryAt) return;
    try {
      yield* new KafkaReader(this.cluster, decoder, { ...options, config: this.config }).read();
      if (this.outage) options.reporter.note('Kafka is being read again.');
      this.outage = undefined;
    } catch (error) {
      if (!(error instanceof KafkaUnavailable && options.isLive)) throw error;
      if (error.message !== this.outage?.message) options.reporter.warn(`${error.message} Trying again shortly.`);
      this.outage = { message: error.message, retryAt: performance.now() + BACKOFF };
    }
  }

  close(): void {
    this.cluster.close();
  }
}
