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
import { type Loss, nameOf, type OffsetRange, planRanges, replaced, stops, transactionOf, truncated } from './plan.js';
import { MissingCodec, recordBatches, UnreadableBatch } from './records.js';
import type { Fetched } from './requests.js';

const RETRY_PAUSE = 250;

export interface KafkaSummary {
  topics: string[];
  messages: number;
  /** Offsets that were there at the start, and are left for a later trigger. */
  waiting: number;
  lost: Loss[];
  /** Why Kafka was not read to its end, if it was not. */
  error?: string;
}

export interface KafkaReadOptions {
  config: KafkaConfig;
  /** Bronze's `txn` versions. */
  stored: ReadonlyMap<string, number>;
  summary: KafkaSummary;
  batchBytes: number;
  /** Watch mode: stop at `max_offsets_per_trigger`, and do not wait for a broker that is down. */
  isLive?: boolean;
  reporter: Reporter;
  signal?: AbortSignal;
}

/** Reads up to the end offsets that it sees at its start, in batches that carry their offsets. */
export class KafkaReader {
  private ranges: OffsetRange[] = [];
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
    const extents = await this.withRetries(async () => this.cluster.extents(await this.cluster.partitions()));
    this.ranges = planRanges(extents, stored, config);
    for (const [index, range] of this.ranges.entries()) this.skipLost(range, extents[index]?.first ?? 0);
    try {
      do {
        const ends = stops(this.ranges, config.max_offsets_per_trigger);
        const stopOffsets = new Map(this.ranges.map((range, index) => [range, ends[index] ?? 0]));
        while ([...stopOffsets].some(([{ next }, stop]) => next < stop)) {
          await this.withRetries(() => this.advance(stopOffsets));
          if (this.decoder.spool.bytes >= batchBytes) yield* this.endBatch();
        }
        yield* this.endBatch();
      } while (!isLive && this.ranges.some(({ next, end }) => next < end));
    } catch (error) {
      // Messages read before the error are valid, so they are committed first.
      if (error instanceof KafkaUnavailable || error instanceof KafkaConflict) yield* this.endBatch();
      throw error;
    }
  }

  /** One fetch from each leader. `stopOffsets` holds the offset at which to stop in each range. */
  private async advance(stopOffsets: ReadonlyMap<OffsetRange, number>): Promise<void> {
    const open = [...stopOffsets].filter(([{ next }, stop]) => next < stop).map(([range]) => range);
    const before = this.position();
    // Leaders are looked up after a failure too, since it may be that one has moved.
    const replies = await this.cluster.fetch(open).finally(() => this.checkIdentity());
    const byName = new Map(replies.map((reply) => [nameOf(reply), reply]));
    for (const range of open) {
      const reply = byName.get(nameOf(range));
      if (reply?.error) await this.handleOutOfRange(range);
      else if (reply) this.take(range, stopOffsets.get(range) ?? 0, reply);
    }
    const [stuck] = open;
    if (stuck && this.position() === before)
      throw new KafkaUnavailable(
        `${nameOf(stuck)}: the broker sends nothing from offset ${stuck.next}, though the partition goes on to ${stuck.end}. ` +
          "Check the cluster's health and this user's quota.",
      );
    this.options.reporter.progress(`Reading Kafka: ${plural(this.options.summary.messages, 'message')}`);
  }

  /** Throws if a topic was recreated. Fetches name topics, not their ids, so a reply could come from the new one. */
  private async checkIdentity(): Promise<void> {
    const present = new Map((await this.cluster.partitions()).map((each) => [each.topic, each]));
    for (const range of this.ranges) {
      const now = present.get(range.topic);
      if (now && (now.topicId !== range.topicId || now.cluster !== range.cluster))
        throw replaced(now, range, range.next);
    }
  }

  private take(range: OffsetRange, stop: number, { bytes, aborted }: Fetched): void {
    const { decoder } = this;
    decoder.begin(nameOf(range), Date.now());
    try {
      for (const { messages, end } of recordBatches(bytes, aborted)) {
        const beyond = messages.find(({ offset }) => offset >= stop);
        for (const message of messages) {
          // The broker sends a whole batch, even if the requested offset is in its middle.
          if (message.offset < range.next || message.offset >= stop) continue;
          takeMessage(decoder, range, message);
          decoder.spool.bytes += message.value?.length ?? 0;
          this.options.summary.messages++;
        }
        decoder.spool.releaseInput();
        range.next = Math.max(range.next, Math.min(beyond?.offset ?? end, range.end));
        if (range.next >= stop) return;
      }
    } catch (error) {
      if (error instanceof MissingCodec)
        throw new KafkaConflict(
          `${nameOf(range)}: its messages are compressed with ${error.codec}, and the package ${error.packageName} is missing or does not load here. ` +
            `Install it beside alertpipe (npm install ${error.packageName}), and run again. Reading resumes at offset ${range.next}.`,
        );
      if (!(error instanceof UnreadableBatch)) throw error;
      throw new KafkaConflict(
        `${nameOf(range)}: the batch at offset ${error.offset} cannot be read: ${error.message}. If no replica has it sound, ` +
          'delete the records up to its end with kafka-delete-records; the next run reports them as lost.',
      );
    }
  }

  /** Handles OFFSET_OUT_OF_RANGE: the partition was truncated, or retention deleted the next offset. */
  private async handleOutOfRange(range: OffsetRange): Promise<void> {
    for (const extent of await this.cluster.extents([range])) {
      if (range.next > extent.end) throw truncated(extent, range.next);
      this.skipLost(range, extent.first);
    }
  }

  /** Skips offsets that retention deleted. It warns now, since no later run can see the gap once it is committed. */
  private skipLost(range: OffsetRange, first: number): void {
    const { topic, partition, next } = range;
    if (next >= first) return;
    this.options.summary.lost.push({ topic, partition, from: next, to: first - 1 });
    this.options.reporter.warn(
      `${nameOf(range)}: offsets ${next} to ${first - 1} (${grouped(first - next)}) were deleted before they were read. ` +
        `Reading goes on from ${first}. Raise the topic's retention, or ingest more often.`,
    );
    range.next = first;
  }

  /** The first batch holds every new partition's offset, so that a start is remembered even if no message comes. */
  private *endBatch(): Generator<Batch> {
    const moved = this.ranges.filter((range) => this.committed.get(transactionOf(range)) !== range.next);
    const transactions = Object.fromEntries(moved.map((range) => [transactionOf(range), range.next]));
    for (const [name, next] of Object.entries(transactions)) this.committed.set(name, next);
    this.options.summary.waiting = this.ranges.reduce((sum, { next, end }) => sum + Math.max(0, end - next), 0);
    if (moved.length > 0) yield { spool: this.decoder.takeSpool(), entries: {}, transactions };
  }

  private position(): string {
    return this.ranges.map(({ next }) => next).join();
  }

  /** Retries through a restart or leader election. Even a watch tries twice: an idle connection may have been cut. */
  private async withRetries<T>(step: () => Promise<T>): Promise<T> {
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
