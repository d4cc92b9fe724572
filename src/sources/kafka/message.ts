import type { RecordDecoder } from '../events/decoder.js';
import { parseJson } from '../values/json.js';
import type { Partition } from './plan.js';
import type { Message } from './records.js';

/** A later timestamp is in the wrong unit, and is ignored like a missing one (-1). */
const YEAR_2200 = Date.UTC(2200, 0);

/** A Schema Registry header is a zero, and then the schema's id in four bytes. */
const HEADER_BYTES = 5;

/** Gives one message to the decoder, as events or as a reject. */
export function takeMessage(
  decoder: RecordDecoder,
  { topic, partition }: Partition,
  { offset, time, value }: Message,
): void {
  const sentAt = time > 0 && time < YEAR_2200 ? new Date(time).toISOString() : undefined;
  decoder.origin = {
    _kafka_topic: topic,
    _kafka_partition: partition,
    _kafka_offset: offset,
    _kafka_timestamp: sentAt,
  };
  if (value === null) decoder.reject('', offset, 'a tombstone: the message has no value');
  // Latin-1 keeps every byte, and leaves any text in it open to masking.
  else if (isBinary(value) && !hasFramedJson(value)) decoder.reject(value.toString('latin1'), offset, whyBinary(value));
  else {
    const text = decoder.decode(hasFramedJson(value) ? value.subarray(HEADER_BYTES) : value, offset);
    if (text === '') decoder.reject('', offset, 'the message is empty');
    for (const record of recordsIn(text)) {
      if (/^[[{]/.test(record)) decoder.takeJson(record, offset, sentAt);
      else decoder.reject(record, offset, 'not a JSON object or array');
    }
  }
  decoder.origin = undefined;
}

/** One JSON value, however it is laid out, or else JSON lines. Anything else stays whole, to be one reject. */
function recordsIn(text: string): string[] {
  if (!text.includes('\n')) return text === '' ? [] : [text];
  const isJson = (part: string) => 'value' in parseJson(part);
  if (isJson(text)) return [text];
  const lines = text.split('\n');
  if (!lines.some((line) => line.startsWith('{') && isJson(line))) return [text];
  return lines.map((line) => line.trim()).filter((line) => line !== '');
}

/** Text does not begin with control bytes. */
function isBinary(value: Buffer): boolean {
  return value.subarray(0, 16).some((byte) => byte < 9 || (byte > 13 && byte < 27));
}

const hasHeader = (value: Buffer) => value[0] === 0 && value.length >= HEADER_BYTES;

/** An Avro number can be the byte of a bracket, so the bytes after it must look like JSON too. */
function hasFramedJson(value: Buffer): boolean {
  if (!hasHeader(value)) return false;
  const body = value.subarray(HEADER_BYTES);
  return !isBinary(body) && /^\s*(\{\s*["}]|\[\s*[{\]])/.test(body.toString('latin1', 0, 200));
}

function whyBinary(value: Buffer): string {
  return hasHeader(value)
    ? `binary: Avro or Protobuf behind a Schema Registry header (schema id ${value.readUInt32BE(1)}). Only JSON is read, with or without that header`
    : 'binary, such as Avro or Protobuf. Only JSON is read';
}
