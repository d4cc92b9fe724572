import { gunzipSync } from 'node:zlib';
import { compressionsAlgorithms, crc32c, UnsupportedCompressionError } from '@platformatic/kafka';
import { decompress as unzstd } from 'fzstd';
import { messageOf } from '../../support/errors.js';
import type { Millis } from '../../support/time.js';

/* Kafka's record batches (message format 2), as a consumer that reads only what is committed sees them. */

/** Where each field of a batch's header begins. */
const AT = {
  length: 8,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastDelta: 23,
  firstTime: 27,
  maxTime: 35,
  producer: 43,
  count: 57,
  records: 61,
};
const LENGTH_END = 12;
const FLAG = { codec: 7, brokerTime: 8, transactional: 16, control: 32 };
const PACKAGES = { lz4: 'lz4-napi', snappy: 'snappy' };
const ABORT_MARKER = 0;
const JAVA_SNAPPY = Buffer.from('\x82SNAPPY\0', 'latin1');

export interface AbortedTransaction {
  producer: bigint;
  firstOffset: number;
}

export interface Message {
  offset: number;
  /** Unchecked: a producer can put anything here. */
  time: Millis;
  /** Null in a tombstone. */
  value: Buffer | null;
}

export interface RecordBatch {
  messages: Message[];
  /** The offset after it. Markers, aborted records and compaction use up offsets that no message has. */
  end: number;
}

export class UnreadableBatch extends Error {
  constructor(
    readonly offset: number,
    reason: string,
  ) {
    super(reason);
  }
}

/** The batch may be sound, but the optional package that decompresses it cannot be loaded. */
export class MissingCodec extends Error {
  constructor(
    readonly codec: string,
    readonly packageName: string,
  ) {
    super(`${packageName} cannot be loaded`);
  }
}

/** The whole batches in one partition's reply. The broker may cut the last one short. */
export function* recordBatches(bytes: Buffer, aborted: readonly AbortedTransaction[]): Generator<RecordBatch> {
  const coming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const aborting = new Set<bigint>();
  for (let rest = bytes; rest.length >= LENGTH_END; ) {
    const size = LENGTH_END + rest.readUInt32BE(AT.length);
    if (size > rest.length) return;
    const batch = rest.subarray(0, size);
    rest = rest.subarray(size);
    const base = Number(batch.readBigInt64BE(0));
    try {
      if (batch[AT.magic] !== 2) throw new Error('it is in a message format from before Kafka 0.11');
      if (crc32c(batch.subarray(AT.attributes)) !== batch.readUInt32BE(AT.crc))
        throw new Error('its checksum is wrong');
      const [flags, producer] = [batch.readInt16BE(AT.attributes), batch.readBigInt64BE(AT.producer)];
      const end = base + batch.readInt32BE(AT.lastDelta) + 1;
      // The broker sends aborted records too. They run from a transaction's first offset to its producer's next marker.
      for (let last = coming.at(-1); last && last.firstOffset < end; last = coming.at(-1)) {
        aborting.add(last.producer);
        coming.pop();
      }
      const isAborted = flags & FLAG.transactional && aborting.has(producer);
      if (flags & FLAG.control && recordsOf(batch, base)[0]?.key?.readInt16BE(2) === ABORT_MARKER)
        aborting.delete(producer);
      yield { messages: flags & FLAG.control || isAborted ? [] : recordsOf(batch, base), end };
    } catch (error) {
      if (error instanceof MissingCodec) throw error;
      throw new UnreadableBatch(base, messageOf(error));
    }
  }
}

function recordsOf(batch: Buffer, base: number): (Message & { key: Buffer | null })[] {
  const [flags, count] = [batch.readInt16BE(AT.attributes), batch.readInt32BE(AT.count)];
  if (count === 0) return [];
  const bytes = decompress(flags & FLAG.codec, batch.subarray(AT.records));
  const firstTime = Number(batch.readBigInt64BE(AT.firstTime));
  const brokerTime = flags & FLAG.brokerTime ? Number(batch.readBigInt64BE(AT.maxTime)) : undefined;
  let at = 0;
  const varint = () => {
    let zigzag = 0;
    for (let [byte, scale] = [128, 1]; byte >= 128; scale *= 128) {
      byte = bytes.readUInt8(at++);
      zigzag += (byte & 127) * scale;
    }
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  };
  const field = () => {
    const length = varint();
    if (length < 0) return null;
    at += length;
    return bytes.subarray(at - length, at);
  };
  return Array.from({ length: count }, () => {
    const end = varint() + at;
    if (end > bytes.length) throw new Error('a record is cut short');
    at++; // Unused attributes
    const [time, offset, key, value] = [firstTime + varint(), base + varint(), field(), field()];
    at = end; // Past the headers
    return { offset, time: brokerTime ?? time, key, value };
  });
}

function decompress(codec: number, bytes: Buffer): Buffer {
  if (codec === 0) return bytes;
  if (codec === 1) return gunzipSync(bytes);
  if (codec === 2) return unsnappy(bytes);
  if (codec === 3) return decompressWith('lz4', bytes);
  if (codec === 4) return Buffer.from(unzstd(bytes));
  throw new Error(`its compression (${codec}) is unknown`);
}

function decompressWith(codec: keyof typeof PACKAGES, bytes: Buffer): Buffer {
  try {
    return compressionsAlgorithms[codec].decompressSync(bytes);
  } catch (error) {
    throw error instanceof UnsupportedCompressionError ? new MissingCodec(codec, PACKAGES[codec]) : error;
  }
}

/** Java writes a 16-byte header and then blocks, each after its length. Other clients write one bare block. */
function unsnappy(bytes: Buffer): Buffer {
  if (!bytes.subarray(0, JAVA_SNAPPY.length).equals(JAVA_SNAPPY)) return decompressWith('snappy', bytes);
  const blocks: Buffer[] = [];
  for (let at = 16; at < bytes.length; ) {
    const end = at + 4 + bytes.readUInt32BE(at);
    blocks.push(decompressWith('snappy', bytes.subarray(at + 4, end)));
    at = end;
  }
  return Buffer.concat(blocks);
}
