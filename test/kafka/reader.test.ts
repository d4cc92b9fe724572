import {
  type CompressionAlgorithm,
  compressionsAlgorithms,
  createRecordsBatch,
  UnsupportedCompressionError,
} from '@platformatic/kafka';
import { expect, onTestFinished, test, vi } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { RecordDecoder } from '../../src/sources/events/decoder.js';
import type { Cluster } from '../../src/sources/kafka/cluster.js';
import { takeMessage } from '../../src/sources/kafka/message.js';
import { KafkaReader } from '../../src/sources/kafka/reader.js';
import { silentReporter } from '../../src/support/reporter.js';
import { metric } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';

/* What a real broker cannot be made to do on cue. */

const PARTITION = { topic: 't', partition: 0, topicId: 'id', cluster: 'c' };

/** Five messages. */
function batch(base: number, compression: CompressionAlgorithm = 'none'): Buffer {
  const message = () => ({ topic: 't', value: Buffer.from(JSON.stringify(metric('10:00'))) });
  const { buffer } = createRecordsBatch(Array.from({ length: 5 }, message), { compression });
  buffer.writeBigInt64BE(BigInt(base));
  return buffer;
}

/** Reads offsets 0 to 9. Each fetch takes the next step, which gives its reply and may change the partition. */
async function read(...steps: { bytes?: Buffer; error?: string; change?: object }[]) {
  const state = { ...PARTITION, first: 0, end: 10 };
  const cluster = {
    partitions: async () => [{ ...state }],
    extents: async () => [{ ...state }],
    async fetch() {
      const { change, ...reply } = steps.shift() ?? {};
      Object.assign(state, change);
      return [{ ...PARTITION, aborted: [], bytes: Buffer.alloc(0), ...reply }];
    },
  } as unknown as Cluster;
  const { ingest, kafka } = defaultConfig();
  const summary = { topics: ['t'], messages: 0, waiting: 0, lost: [] };
  const options = { config: { ...kafka, timeout: 0 }, stored: new Map(), batchBytes: 1e6, reporter: silentReporter };
  const outcome = { next: 0, fault: '' };
  try {
    for await (const { transactions } of new KafkaReader(cluster, new RecordDecoder(ingest, scratchFolder()), {
      ...options,
      summary,
    }).read())
      [outcome.next] = Object.values(transactions ?? {});
  } catch (error) {
    outcome.fault = String(error);
  }
  return { ...outcome, ...summary };
}

test('a batch that is cut short is fetched again, and snappy needs no Java framing', async () => {
  const second = batch(5, 'snappy');
  const result = await read({ bytes: Buffer.concat([batch(0), second.subarray(0, 70)]) }, { bytes: second });
  expect(result).toMatchObject({ next: 10, messages: 10, fault: '' });
});

test('retention that overtakes a read is reported', async () => {
  const result = await read({ error: 'OFFSET_OUT_OF_RANGE', change: { first: 5 } }, { bytes: batch(5) });
  expect(result).toMatchObject({ next: 10, messages: 5, lost: [{ from: 0, to: 4 }], fault: '' });
});

const damaged = () => batch(5).fill(1, 100, 101);

test.each([
  ['a damaged batch', () => ({ bytes: damaged() }), /batch at offset 5 cannot be read: its checksum/],
  ['a topic made again', () => ({ bytes: batch(5), change: { topicId: 'new' } }), /deleted and made again/],
  ['a partition that shrank', () => ({ error: 'OFFSET_OUT_OF_RANGE', change: { end: 3 } }), /ends at 3/],
  ['a broker that sends nothing', () => ({}), /sends nothing from offset 5/],
])('%s ends the read, and what came before is kept', async (_, step, fault) => {
  const result = await read({ bytes: batch(0) }, step());
  expect(result).toMatchObject({ next: 5, messages: 5, fault: expect.stringMatching(fault) });
});

test.each([
  ['lz4', 'lz4-napi'],
  ['snappy', 'snappy'],
] as const)('a missing %s package is to be installed, and nothing deleted', async (codec, name) => {
  const bytes = batch(5, codec);
  const missing = vi.spyOn(compressionsAlgorithms[codec], 'decompressSync').mockImplementation(() => {
    throw new UnsupportedCompressionError(`Cannot load ${name} module`);
  });
  onTestFinished(() => missing.mockRestore());
  const { next, fault } = await read({ bytes: batch(0) }, { bytes });
  expect([next, fault.includes(`npm install ${name}`), fault.includes('delete')]).toEqual([5, true, false]);
});

test('JSON behind a Schema Registry header is read, and Avro and Protobuf are named', () => {
  const decoder = new RecordDecoder(defaultConfig().ingest, scratchFolder());
  decoder.begin('kafka://t/0', 0);
  for (const [offset, body] of [JSON.stringify(metric('10:00')), '{\x06api', '\0\n\x03api'].entries())
    takeMessage(decoder, PARTITION, { offset, time: 1, value: Buffer.from(`\0\0\0\x01\x02${body}`) });
  expect(decoder.diagnostics.formats).toEqual({ native: 1 });
  const reason = expect.stringMatching(/^binary: Avro or Protobuf behind a Schema Registry header \(schema id 258\)/);
  expect(decoder.diagnostics.rejects).toMatchObject([
    { line: 1, reason },
    { line: 2, reason },
  ]);
});
