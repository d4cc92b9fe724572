import {
  type Connection,
  createAPI,
  metadataV9,
  metadataV10,
  protocolErrorsCodesById,
  type Reader,
  ResponseError,
  Writer,
} from '@platformatic/kafka';
import type { Link } from './connections.js';
import type { PartitionId } from './plan.js';
import type { AbortedTransaction } from './records.js';

/*
 * ListOffsets and Fetch are spelled out here, in versions that every broker from 2.1 on speaks. The client's own Fetch
 * decodes records as it parses, and there it takes a tombstone for an empty value and fails on zstd under Node 20.
 */

const API = { fetch: 1, listOffsets: 2, metadata: 3 };
const [AS_CONSUMER, READ_COMMITTED, UNKNOWN] = [-1, 1, -1];
const BYTES_PER_PARTITION = 1 << 20;
const BYTES_PER_FETCH = 16 << 20;

export interface Reply extends PartitionId {
  /** The protocol's name for what went wrong. */
  error?: string;
}

export interface Fetched extends Reply {
  aborted: AbortedTransaction[];
  bytes: Buffer;
}

export type Metadata = metadataV10.MetadataResponse;

export function errorName(code: number): string | undefined {
  return code === 0 ? undefined : (protocolErrorsCodesById[code] ?? `error ${code}`);
}

/** Never creates a topic. Topics have ids from version 10 on; for 9, the client gives the name as the id. */
export async function metadata({ connection, versions }: Link, topics: string[]): Promise<Metadata> {
  const { api } = (versions.get(API.metadata) ?? 0) >= 10 ? metadataV10 : metadataV9;
  try {
    return await api.async(connection, topics, false, false);
  } catch (error) {
    if (error instanceof ResponseError) return error.response;
    throw error;
  }
}

export function listOffsets(
  { connection }: Link,
  partitions: readonly PartitionId[],
  edge: number,
): Promise<(Reply & { offset: number })[]> {
  const request = Writer.create().appendInt32(AS_CONSUMER).appendInt8(READ_COMMITTED);
  writePartitions(request, partitions, () => request.appendInt64(BigInt(edge)));
  return send(connection, API.listOffsets, 3, request, (reader) => {
    reader.skip(4); // Throttle time
    return readPartitions(reader, () => ({ offset: Number(reader.skip(8).readInt64()) })); // After a timestamp
  });
}

export function fetch(
  { connection }: Link,
  partitions: readonly (PartitionId & { next: number })[],
): Promise<Fetched[]> {
  const request = Writer.create()
    .appendInt32(AS_CONSUMER)
    .appendInt32(500) // Longest wait
    .appendInt32(1) // Fewest bytes
    .appendInt32(BYTES_PER_FETCH)
    .appendInt8(READ_COMMITTED)
    .appendInt32(0) // No session,
    .appendInt32(-1); // and none wanted
  writePartitions(request, partitions, ({ next }) =>
    request
      .appendInt32(UNKNOWN) // Leader epoch
      .appendInt64(BigInt(next))
      .appendInt64(BigInt(UNKNOWN)) // Log start, which only followers send
      .appendInt32(BYTES_PER_PARTITION),
  );
  request.appendInt32(0); // No topics to forget
  return send(connection, API.fetch, 10, request, (reader) => {
    const error = errorName(reader.skip(4).readInt16()); // After the throttle time
    if (error) throw new Error(error);
    reader.skip(4); // Session
    return readPartitions(reader, () => {
      reader.skip(24); // High watermark, last stable offset, log start
      const aborted = readList(reader, () => ({
        producer: reader.readInt64(),
        firstOffset: Number(reader.readInt64()),
      }));
      return { aborted, bytes: reader.readBytes(false) };
    });
  });
}

function send<T>(connection: Connection, key: number, version: number, request: Writer, parse: (reader: Reader) => T) {
  const parser = (_id: number, _key: number, _version: number, reader: Reader) => parse(reader);
  return createAPI<[], T>(key, version, () => request, parser, false, false).async(connection);
}

function writePartitions<T extends PartitionId>(
  writer: Writer,
  partitions: readonly T[],
  rest: (each: T) => void,
): void {
  const topics = new Set(partitions.map(({ topic }) => topic));
  writer.appendInt32(topics.size);
  for (const topic of topics) {
    const own = partitions.filter((each) => each.topic === topic);
    writer.appendString(topic, false).appendInt32(own.length);
    for (const each of own) {
      writer.appendInt32(each.partition);
      rest(each);
    }
  }
}

function readPartitions<T>(reader: Reader, rest: () => T): (Reply & T)[] {
  return readList(reader, () => {
    const topic = reader.readString(false);
    return readList(reader, () => ({
      topic,
      partition: reader.readInt32(),
      error: errorName(reader.readInt16()),
      ...rest(),
    }));
  }).flat();
}

function readList<T>(reader: Reader, item: () => T): T[] {
  return Array.from({ length: Math.max(0, reader.readInt32()) }, item);
}
