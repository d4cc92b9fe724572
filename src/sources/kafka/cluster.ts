import { messageOf } from '../../support/errors.js';
import { type Access, type Address, formatAddress } from './access.js';
import { Connections, type Link } from './connections.js';
import { KafkaRefusal, KafkaUnavailable } from './errors.js';
import { EDGE, type Extent, nameOf, type Partition, type PartitionId } from './plan.js';
import { errorName, type Fetched, fetch, listOffsets, type Metadata, metadata, type Reply } from './requests.js';

/** The configured topics of one cluster. No method retries. */
export class Cluster {
  private readonly connections: Connections;
  /** Brokers to ask for metadata. The one that last answered comes first. */
  private contacts: Address[];
  private leaders = new Map<string, Address | undefined>();

  constructor(
    private readonly access: Access,
    private readonly topics: string[],
    signal?: AbortSignal,
  ) {
    this.connections = new Connections(access, signal);
    this.contacts = access.brokers;
  }

  /** Fetches the current partitions, and refreshes the leader of each. */
  async partitions(): Promise<Partition[]> {
    const { brokers, clusterId, topics } = await this.metadata();
    const known = [...this.contacts.slice(0, 1), ...this.access.brokers, ...brokers];
    this.contacts = [...new Map(known.map((address) => [formatAddress(address), address])).values()];
    this.leaders = new Map();
    return topics.flatMap(({ name, topicId, errorCode, partitions }) => {
      const [topic, error] = [name ?? '', errorName(errorCode)];
      if (error) throw this.brokerError(`Kafka topic ${topic}`, error);
      return partitions
        .toSorted((a, b) => a.partitionIndex - b.partitionIndex)
        .map(({ partitionIndex: partition, leaderId }) => {
          const leader = brokers.find(({ nodeId }) => nodeId === leaderId);
          this.leaders.set(nameOf({ topic, partition }), leader);
          return { topic, partition, topicId, cluster: clusterId ?? '' };
        });
    });
  }

  async extents(partitions: readonly Partition[]): Promise<Extent[]> {
    const offsetsAt = async (edge: number) => {
      const replies = await this.requestLeaders(partitions, (link, own) => listOffsets(link, own, edge));
      return new Map(replies.map((reply) => [nameOf(reply), reply.offset]));
    };
    const [earliest, latest] = [await offsetsAt(EDGE.earliest), await offsetsAt(EDGE.latest)];
    return partitions.map((each) => {
      const [first, end] = [earliest.get(nameOf(each)) ?? -1, latest.get(nameOf(each)) ?? -1];
      if (first < 0 || end < 0) throw this.brokerError(nameOf(each), 'OFFSET_NOT_AVAILABLE');
      return { ...each, first, end };
    });
  }

  /** Any partition error but OFFSET_OUT_OF_RANGE is thrown; that one is left in the reply. */
  fetch(partitions: readonly (PartitionId & { next: number })[]): Promise<Fetched[]> {
    return this.requestLeaders(partitions, fetch, 'OFFSET_OUT_OF_RANGE');
  }

  close(): void {
    this.connections.close();
  }

  private async metadata(): Promise<Metadata> {
    const faults: KafkaUnavailable[] = [];
    for (const address of this.contacts) {
      try {
        const reply = await this.connections.send(address, (link) => metadata(link, this.topics));
        this.contacts = [address, ...this.contacts];
        return reply;
      } catch (error) {
        if (!(error instanceof KafkaUnavailable)) throw error;
        faults.push(error);
      }
    }
    const Failure = faults.some((fault) => fault instanceof KafkaRefusal) ? KafkaRefusal : KafkaUnavailable;
    throw new Failure(faults.slice(0, 3).map(messageOf).join('\n'));
  }

  private async requestLeaders<P extends PartitionId, R extends Reply>(
    partitions: readonly P[],
    request: (link: Link, own: P[]) => Promise<R[]>,
    tolerated?: string,
  ): Promise<R[]> {
    const byLeader = new Map<Address, P[]>();
    for (const each of partitions) {
      const leader = this.leaders.get(nameOf(each));
      if (!leader) throw this.brokerError(nameOf(each), 'LEADER_NOT_AVAILABLE');
      byLeader.set(leader, [...(byLeader.get(leader) ?? []), each]);
    }
    // All are awaited, so that a retry never meets a request that is still under way.
    const outcomes = await Promise.allSettled(
      [...byLeader].map(([leader, own]) =>
        this.connections
          .send(leader, (link) => request(link, own))
          .catch((error) => Promise.reject(this.withListenerHint(leader, error))),
      ),
    );
    const replies = outcomes.flatMap((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
    const failed = replies.find(({ error }) => error && error !== tolerated);
    if (failed?.error) throw this.brokerError(nameOf(failed), failed.error);
    return replies;
  }

  /** Adds a hint for a common error in containers: the broker advertises an address that cannot be reached from outside. */
  private withListenerHint(leader: Address, error: unknown): unknown {
    if (!(error instanceof KafkaUnavailable) || this.access.brokers.map(formatAddress).includes(formatAddress(leader)))
      return error;
    return new KafkaUnavailable(
      `${error.message} The cluster gave this address itself, from its advertised.listeners.`,
    );
  }

  private brokerError(place: string, error: string): KafkaUnavailable {
    const fixes: Record<string, string> = {
      UNKNOWN_TOPIC_OR_PARTITION: `the cluster at ${this.access.brokers.map(formatAddress).join(',')} has no such topic. Check --kafka-topic, or create it`,
      TOPIC_AUTHORIZATION_FAILED: 'this user may not read it. Grant Read on the topic',
    };
    const Failure = error in fixes ? KafkaRefusal : KafkaUnavailable;
    return new Failure(
      `${place}: ${fixes[error] ?? `the broker answered ${error}. Check the cluster's health, and run again`}.`,
    );
  }
}
