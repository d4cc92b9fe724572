import type { KafkaConfig } from '../../config/config.js';
import { UsageError } from '../../support/errors.js';
import { KafkaConflict } from './errors.js';

/* Which offsets to read. Nothing here talks to a broker. */

export interface PartitionId {
  topic: string;
  partition: number;
}

export interface Partition extends PartitionId {
  topicId: string;
  cluster: string;
}

/** The offsets that a partition holds: from `first`, up to but not including `end`. */
export interface Extent extends Partition {
  first: number;
  end: number;
}

/** The offsets that are still to be read: from `next`, up to but not including `end`. */
export interface OffsetRange extends Partition {
  next: number;
  end: number;
}

/** Offsets that were deleted before they were read, both ends included. */
export interface Loss extends PartitionId {
  from: number;
  to: number;
}

type Starts = Pick<KafkaConfig, 'starting_offsets' | 'accept_reset'>;

/** Kafka's stand-ins for a partition's two ends. Under read committed, the latest is the first of any open transaction. */
export const EDGE = { earliest: -2, latest: -1 };

export function nameOf({ topic, partition }: PartitionId): string {
  return `kafka://${topic}/${partition}`;
}

/** The Delta `txn` that holds the next offset. An offset means nothing in another topic of the same name. */
export function transactionOf({ topic, partition, topicId, cluster }: Partition): string {
  return `kafka:${topic}:${partition}:${topicId}:${cluster}`;
}

function partitionOf(transaction: string): Partition | undefined {
  const [, topic, partition, topicId = '', cluster = ''] = /^kafka:([^:]+):(\d+):([^:]*):(.*)$/.exec(transaction) ?? [];
  return topic === undefined ? undefined : { topic, partition: Number(partition), topicId, cluster };
}

/** Bronze's rows name their topic and partition, but not the ids of topic and cluster. */
const UNKNOWN_IDS = { topicId: '', cluster: '' };

/** The `txn` values that go on from Bronze's last messages. Those that are `stored` hold, unless Bronze `wasTakenBack`. */
export function offsetsAfterRecovery(
  stored: ReadonlyMap<string, number>,
  inBronze: readonly (PartitionId & { next: number })[],
  wasTakenBack: boolean,
): Map<string, number> {
  const nextOf = new Map(inBronze.map((each) => [nameOf(each), each.next]));
  const offsets = new Map(inBronze.map((each) => [transactionOf({ ...each, ...UNKNOWN_IDS }), each.next]));
  for (const [transaction, next] of stored) {
    const partition = partitionOf(transaction);
    if (!partition) continue;
    offsets.delete(transactionOf({ ...partition, ...UNKNOWN_IDS }));
    offsets.set(transaction, wasTakenBack ? Math.min(next, nextOf.get(nameOf(partition)) ?? 0) : next);
  }
  return offsets;
}

/** Gives recovered offsets the ids that their topic has now, unless the partition has been read since. */
function identified(stored: ReadonlyMap<string, number>, extents: readonly Extent[]): Map<string, number> {
  const known = [...stored.keys()].flatMap((transaction) => partitionOf(transaction) ?? []);
  const offsets = new Map(stored);
  for (const extent of extents) {
    const recovered = transactionOf({ ...extent, ...UNKNOWN_IDS });
    const next = stored.get(recovered);
    if (next === undefined) continue;
    offsets.delete(recovered);
    if (known.filter((each) => nameOf(each) === nameOf(extent)).length === 1) offsets.set(transactionOf(extent), next);
  }
  return offsets;
}

/** The offsets to read in each partition. `next` is before `first` if retention deleted unread messages. */
export function planRanges(
  extents: readonly Extent[],
  committed: ReadonlyMap<string, number>,
  starts: Starts,
): OffsetRange[] {
  const stored = identified(committed, extents);
  const known = [...stored.keys()].flatMap((transaction) => partitionOf(transaction) ?? []);
  checkNames(extents, starts);
  return extents.map((extent) => {
    const { first, ...range } = extent;
    const next = stored.get(transactionOf(extent));
    if (next !== undefined && next <= extent.end) return { ...range, next };
    const sameName = known.filter(({ topic }) => topic === extent.topic);
    const isSame = ({ topicId, cluster }: Partition) => topicId === extent.topicId && cluster === extent.cluster;
    if (next === undefined && sameName.some(isSame)) return { ...range, next: first };
    if (!starts.accept_reset) {
      if (next !== undefined) throw truncated(extent, next);
      const old = sameName.findLast(({ partition }) => partition === extent.partition);
      if (old) throw replaced(extent, old, stored.get(transactionOf(old)) ?? 0);
    }
    return { ...range, next: startOf(extent, starts) };
  });
}

/** The offset at which to stop in each range, so that `limit` offsets are read in all, shared in proportion to backlog. */
export function stops(ranges: readonly OffsetRange[], limit = Number.POSITIVE_INFINITY): number[] {
  const waiting = ranges.map(({ next, end }) => Math.max(0, end - next));
  const total = waiting.reduce((sum, count) => sum + count, 0);
  if (total <= limit) return ranges.map(({ end }) => end);
  // One offset each comes first, so that a busy partition cannot starve a quiet one.
  const busy = waiting.filter((count) => count > 0).length;
  let [pool, room] = limit >= busy ? [total - busy, limit - busy] : [total, limit];
  return ranges.map(({ next }, index) => {
    const least = limit >= busy && waiting[index] ? 1 : 0;
    const rest = (waiting[index] ?? 0) - least;
    const share = rest > 0 ? Math.round(room * (rest / pool)) : 0;
    [pool, room] = [pool - rest, room - share];
    return next + least + share;
  });
}

const RESET = 'run once with --kafka-accept-reset, and --starting-offsets says where to begin';

export function truncated(extent: Extent, next: number): KafkaConflict {
  return new KafkaConflict(
    `${nameOf(extent)}: this lake has read up to offset ${next}, but the partition ends at ${extent.end}. ` +
      `The cluster lost messages or was restored from a backup. To read on, ${RESET}; the earliest would repeat what is stored.`,
  );
}

export function replaced(now: Partition, old: Partition, next: number): KafkaConflict {
  const cause =
    now.cluster === old.cluster
      ? `the topic was deleted and made again (its id was ${old.topicId} and is ${now.topicId}). To read the new one,`
      : `that was in cluster ${old.cluster}, and these brokers are cluster ${now.cluster}. Check --kafka-brokers. To move to this cluster,`;
  return new KafkaConflict(`${nameOf(old)}: this lake has read up to offset ${next}, but ${cause} ${RESET}.`);
}

function startOf(extent: Extent, { starting_offsets: starts }: Starts): number {
  const wanted =
    typeof starts === 'string' ? EDGE[starts] : (starts[extent.topic]?.[extent.partition] ?? EDGE.earliest);
  if (wanted === EDGE.earliest) return extent.first;
  if (wanted === EDGE.latest) return extent.end;
  if (wanted <= extent.end) return wanted;
  throw new UsageError(
    `--starting-offsets: ${nameOf(extent)} ends at offset ${extent.end}, so it cannot be read from ${wanted}. -1 is the latest.`,
  );
}

function checkNames(extents: readonly Extent[], { starting_offsets: starts }: Starts): void {
  const names = new Set(extents.map(nameOf));
  for (const [topic, offsets] of typeof starts === 'string' ? [] : Object.entries(starts)) {
    for (const partition of Object.keys(offsets)) {
      const name = nameOf({ topic, partition: Number(partition) });
      if (!names.has(name))
        throw new UsageError(`--starting-offsets names ${name}, which is no partition of the topics in --kafka-topic.`);
    }
  }
}
