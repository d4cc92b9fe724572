import protobuf, { type Type } from 'protobufjs';
import { brokenProtobuf, LENGTH_DELIMITED } from '../otlp/decode.js';
import { type EncodedList, MAX_OTHER_FIELDS } from './pieces.js';

/** The messages that hold records, or are one. */
const ITEM_TYPE = /^(?:(?:Resource|Scope)\w+|LogRecord|Span|Metric|Gauge|Sum|\w*Histogram|Summary|\w+Point)$/;

/** The list of resources, scopes, records or points in a message, if it has one. */
export function protobufLists(type: Type, bytes: Buffer): EncodedList[] {
  const itemTypes = new Map<number, Type>();
  for (const { id, resolvedType } of type.fieldsArray) {
    if (resolvedType && ITEM_TYPE.test(resolvedType.name))
      itemTypes.set((id << 3) | LENGTH_DELIMITED, resolvedType as Type);
  }
  const others: Buffer[] = [];
  let hasItems = false;
  for (const [tag, start, end] of fieldsOf(bytes)) {
    if (itemTypes.has(tag)) hasItems = true;
    else if (others.push(bytes.subarray(start, end)) > MAX_OTHER_FIELDS) return [];
  }
  if (!hasItems) return [];
  const rest = Buffer.concat(others);
  const list: EncodedList = {
    overhead: rest.length,
    *items() {
      for (const [tag, start, end] of fieldsOf(bytes)) if (itemTypes.has(tag)) yield [start, end];
    },
    slice: (start, end) => Buffer.concat([rest, bytes.subarray(start, end)]),
    open(start, end) {
      const reader = protobuf.Reader.create(bytes.subarray(start, end));
      const tag = reader.uint32();
      const header = (length: number) => protobuf.Writer.create().uint32(tag).uint32(length).finish();
      return {
        lists: protobufLists(itemTypes.get(tag) as Type, reader.bytes() as Buffer),
        wrap: (piece) => Buffer.concat([rest, header(piece.length), piece]),
      };
    },
  };
  return [list];
}

function* fieldsOf(bytes: Buffer): Generator<[tag: number, start: number, end: number]> {
  const reader = protobuf.Reader.create(bytes);
  while (reader.pos < reader.len) {
    const start = reader.pos;
    let tag: number;
    try {
      tag = reader.uint32();
      reader.skipType(tag & 7);
    } catch {
      throw brokenProtobuf();
    }
    yield [tag, start, reader.pos];
  }
}
