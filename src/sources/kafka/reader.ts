import { setTimeout as sleep } from 'node:timers/promises';
import type { KafkaConfig } from '../../config/config.js';
import { formatDuration } from '../../support/duration.js';
import type { Reporter } from '../../support/reporter.js';
import { grouped, plural } from '../../support/text.js';
import type { Batch } from '../batch.js';
import type { RecordDecoder } from '../events/decoder.js';
import type { Cluster } from './cluster.js';
import { KafkaConflict, KafkaUnavailable } from './errors.js';
import { takeMessage } from './message.js';
import { type Loss, nameOf, planSpans, replaced, type Span, stops, transactionOf, truncated } from './plan.js';
import { recordBatches, UnreadableBatch } from './records.js';
import type { Fetched } from './requests.js';

const RETRY_PAUSE = 250;

export interface KafkaSummary {
  topics: string[];
  messages: number;
  /** Offsets that were there at the start, and are left for a later trigger. */
  waiting: number;
  lost: Loss[];
}

export interface KafkaReadOptions {
  config: KafkaConfig;
  /** Bronze's `txn` versions. */
  stored: ReadonlyMap<string, number>;
  summary: KafkaSummary;
  batchBytes: number;
  /** One trigger of a watch: it stops at the limit on offsets, and does not wait for a broker. */
  isLive?: boolean;
  reporter: Reporter;
  signal?: AbortSignal;
}

/** Reads up to the end offsets that it sees at its start, in batches that carry their offsets. */
export class KafkaReader {
  private spans: Span[] = [];
  private readonly committed: Map<string, number>;

  constructor(
    private readonly cluster: Cluster,
    private readonly decoder: RecordDecoder,
    private readonly options: KafkaReadOptions,
  ) {
    this.committed = new Map(options.stored);
  }

  async *read(): AsyncGenerator<Batch> {
    const { config, stored, isLive, batchBytes } = this.options;
    const extents = await this.patiently(async () => this.cluster.extents(await this.cluster.partitions()));
    this.spans = planSpans(extents, stored, config);
    for (const [index, span] of this.spans.entries()) this.skipLost(span, extents[index]?.first ?? 0);
    try {
      do {
        const ends = stops(this.spans, config.max_offsets_per_trigger);
        const goals = new Map(this.spans.map((span, index) => [span, ends[index] ?? 0]));
        while ([...goals].some(([{ next }, stop]) => next < stop)) {
          await this.patiently(() => this.advance(goals));
          if (this.decoder.spool.bytes >= batchBytes) yield* this.cut();
        }
        yield* this.cut();
      } while (!isLive && this.spans.some(({ next, end }) => next < end));
    } catch (error) {
      // What was read before the fault is sound.
      if (error instanceof KafkaUnavailable || error instanceof KafkaConflict) yield* this.cut();
      throw error;
    }
  }

  /** One fetch from each leader. `goals` holds the offset at which to stop in each span. */
  private async advance(goals: ReadonlyMap<Span, number>): Promise<void> {
    const open = [...goals].filter(([{ next }, stop]) => next < stop).map(([span]) => span);
    const before = this.position();
    // Leaders are looked up after a failure too, since it may be that one has moved.
    const replies = await this.cluster.fetch(open).finally(() => this.checkIdentity());
    const byName = new Map(replies.map((reply) => [nameOf(reply), reply]));
    for (const span of open) {
      const reply = byName.get(nameOf(span));
      if (reply?.error) await this.relocate(span);
      else if (reply) this.take(span, goals.get(span) ?? 0, reply);
    }
    const [stuck] = open;
    if (stuck && this.position() === before)
      throw new KafkaUnavailable(
        `${nameOf(stuck)}: the broker sends nothing from offset ${stuck.next}, though the partition goes on to ${stuck.end}. ` +
          "Check the cluster's health and this user's quota.",
      );
    this.options.reporter.progress(`Reading Kafka: ${plural(this.options.summary.messages, 'message')}`);
  }

  /** A fetch goes by name, so its reply counts only if the name still means the same topic afterwards. */
  private async checkIdentity(): Promise<void> {
    const present = new Map((await this.cluster.partitions()).map((each) => [each.topic, each]));
    for (const span of this.spans) {
      const now = present.get(span.topic);
      if (now && (now.topicId !== span.topicId || now.cluster !== span.cluster)) throw replaced(now, span, span.next);
    }
  }

  private take(span: Span, stop: number, { bytes, aborted }: Fetched): void {
    const { decoder } = this;
    decoder.begin(nameOf(span), Date.now());
    try {
      for (const { messages, end } of recordBatches(bytes, aborted)) {
        const beyond = messages.find(({ offset }) => offset >= stop);
        for (const message of messages) {
          // A batch comes whole, even if only its end was asked for.
          if (message.offset < span.next || message.offset >= stop) continue;
          takeMessage(decoder, span, message);
          decoder.spool.bytes += message.value?.length ?? 0;
          this.options.summary.messages++;
        }
        decoder.spool.settle();
        span.next = Math.max(span.next, Math.min(beyond?.offset ?? end, span.end));
        if (span.next >= stop) return;
      }
    } catch (error) {
      if (!(error instanceof UnreadableBatch)) throw error;
      throw new KafkaConflict(
        `${nameOf(span)}: the batch at offset ${error.offset} cannot be read: ${error.message}. If no replica has it sound, ` +
          'delete the records up to its end with kafka-delete-records; the next run reports them as lost.',
      );
    }
  }

  /** The broker no longer has the span's next offset. */
  private async relocate(span: Span): Promise<void> {
    for (const extent of await this.cluster.extents([span])) {
      if (span.next > extent.end) throw truncated(extent, span.next);
      this.skipLost(span, extent.first);
    }
  }

  /** Warns at once: after the commit that moves past a gap, no later run can see it. */
  private skipLost(span: Span, first: number): void {
    const { topic, partition, next } = span;
    if (next >= first) return;
    this.options.summary.lost.push({ topic, partition, from: next, to: first - 1 });
    this.options.reporter.warn(
      `${nameOf(span)}: offsets ${next} to ${first - 1} (${grouped(first - next)}) were deleted before they were read. ` +
        `Reading goes on from ${first}. Raise the topic's retention, or ingest more often.`,
    );
    span.next = first;
  }

  /** The first batch holds every new partition's offset, so that a start is remembered even if no message comes. */
  private *cut(): Generator<Batch> {
    const moved = this.spans.filter((span) => this.committed.get(transactionOf(span)) !== span.next);
    const transactions = Object.fromEntries(moved.map((span) => [transactionOf(span), span.next]));
    for (const [name, next] of Object.entries(transactions)) this.committed.set(name, next);
    this.options.summary.waiting = this.spans.reduce((sum, { next, end }) => sum + Math.max(0, end - next), 0);
    if (moved.length > 0) yield { spool: this.decoder.cut(), entries: {}, transactions };
  }

  private position(): string {
    return this.spans.map(({ next }) => next).join();
  }

  /** Sits out a restart or an election. Even a watch tries twice, since an idle connection may have been cut. */
  private async patiently<T>(step: () => Promise<T>): Promise<T> {
    const { config, isLive, reporter, signal } = this.options;
    const deadline = performance.now() + (isLive ? 0 : config.timeout);
    for (let tries = 1; ; tries++) {
      try {
        return await step();
      } catch (error) {
        if (!(error instanceof KafkaUnavailable) || (tries > 1 && performance.now() > deadline)) throw error;
        if (tries === 2) reporter.warn(`${error.message} Trying again for up to ${formatDuration(config.timeout)}.`);
        await sleep(RETRY_PAUSE, undefined, { signal }).catch(() => signal?.throwIfAborted());
      }
    }
  }
}
