import { grouped } from '../../../support/text.js';
import { HttpError } from '../http-error.js';
import { type EncodedList, MAX_OTHER_FIELDS } from './pieces.js';

/** The keys under which an object may be cut, each with those of the objects below it. */
interface Layout {
  [key: string]: Layout;
}

const POINTS = { dataPoints: {} };
const METRIC = { gauge: POINTS, sum: POINTS, histogram: POINTS, exponentialHistogram: POINTS, summary: POINTS };
const OTLP: Layout = {
  resourceLogs: { scopeLogs: { logRecords: {} } },
  resourceSpans: { scopeSpans: { spans: {} } },
  resourceMetrics: { scopeMetrics: { metrics: METRIC } },
};

const [QUOTE, BACKSLASH, COMMA, COLON, SPACE] = [0x22, 0x5c, 0x2c, 0x3a, 0x20];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];
const BYTE_ORDER_MARK = Buffer.from('\ufeff');

type Range = [start: number, end: number];

/**
 * A JSON body as the list of its top-level values. Arrays and OTLP batches among them can be cut further.
 * Only the punctuation between items is checked here, since each piece is parsed afterwards.
 */
export function jsonList(body: Buffer): EncodedList {
  function* values(): Generator<Range> {
    let at = skipBlanks(body, body.subarray(0, 3).equals(BYTE_ORDER_MARK) ? 3 : 0);
    while (at < body.length) {
      const end = endOfValue(body, at);
      yield [at, end];
      at = skipBlanks(body, end);
    }
  }
  return listBetween(body, Buffer.alloc(0), Buffer.alloc(0), values, (start) =>
    body[start] === OPEN_LIST ? [listAt(body, start, [], '', OTLP)] : listsInObject(body, start, OTLP),
  );
}

function listBetween(
  body: Buffer,
  before: Buffer,
  after: Buffer,
  items: () => Iterable<Range>,
  listsAt: (start: number) => EncodedList[],
): EncodedList {
  const wrap = (piece: Buffer) => Buffer.concat([before, piece, after]);
  return {
    overhead: before.length,
    items,
    slice: (start, end) => wrap(body.subarray(start, end)),
    open: (start) => ({ lists: listsAt(start), wrap }),
  };
}

/** The array at `start`, or the one object there. With a `key`, it is a member of an object that also has `others`. */
function listAt(body: Buffer, start: number, others: Buffer[], key: string, layout: Layout): EncodedList {
  const isArray = body[start] === OPEN_LIST;
  const opening = key ? [Buffer.from('{'), ...others.flatMap((other) => [other, Buffer.from(',')])] : [];
  const before = Buffer.concat([...opening, Buffer.from(`${key && `"${key}":`}${isArray ? '[' : ''}`)]);
  const after = Buffer.from(`${isArray ? ']' : ''}${key && '}'}`);
  const items = (): Iterable<Range> =>
    isArray ? separated(body, start, CLOSE_LIST, endOfValue) : [[start, endOfValue(body, start)]];
  return listBetween(body, before, after, items, (item) => listsInObject(body, item, layout));
}

function listsInObject(body: Buffer, start: number, layout: Layout): EncodedList[] {
  if (body[start] !== OPEN_OBJECT) return [];
  const others: Buffer[] = [];
  const found: { key: string; value: number }[] = [];
  for (const [from, to] of separated(body, start, CLOSE_OBJECT, (_, at) => endOfValue(body, startOfValue(body, at)))) {
    const key = body.toString('latin1', from + 1, endOfValue(body, from) - 1);
    if (Object.hasOwn(layout, key)) found.push({ key, value: startOfValue(body, from) });
    else others.push(body.subarray(from, to));
    if (others.length + found.length > MAX_OTHER_FIELDS) return [];
  }
  // Some writers give a metric's unused types as null.
  const used = found.filter(({ value }) => body.toString('latin1', value, value + 4) !== 'null');
  return used.map(({ key, value }) => listAt(body, value, others, key, layout[key] ?? {}));
}

/** The items or members between the bracket at `start` and its `closer`. */
function* separated(body: Buffer, start: number, closer: number, endOf: typeof endOfValue): Generator<Range> {
  let at = skipBlanks(body, start + 1);
  if (body[at] === closer) return;
  for (;;) {
    const end = endOf(body, at);
    yield [at, end];
    at = skipBlanks(body, end);
    if (body[at] === closer) return;
    if (body[at] !== COMMA) throw brokenAt(at);
    at = skipBlanks(body, at + 1);
  }
}

function startOfValue(body: Buffer, key: number): number {
  const colon = skipBlanks(body, endOfValue(body, key));
  if (body[key] !== QUOTE || body[colon] !== COLON) throw brokenAt(colon);
  return skipBlanks(body, colon + 1);
}

function endOfValue(body: Buffer, start: number): number {
  let depth = 0;
  for (let at = start; at < body.length; at++) {
    const byte = body[at] as number;
    const isCloser = byte === CLOSE_LIST || byte === CLOSE_OBJECT;
    if (depth === 0 && (isCloser || byte === COMMA || byte <= SPACE)) {
      if (at === start) throw brokenAt(at);
      return at;
    }
    if (byte === QUOTE) {
      for (at++; at < body.length && body[at] !== QUOTE; at++) if (body[at] === BACKSLASH) at++;
      if (depth === 0 && at < body.length) return at + 1;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if (isCloser && --depth === 0) return at + 1;
  }
  throw new HttpError(400, 'The body was not stored: broken JSON: it ends before the object is closed.');
}

function skipBlanks(body: Buffer, start: number): number {
  let at = start;
  while (at < body.length && (body[at] as number) <= SPACE) at++;
  return at;
}

function brokenAt(position: number): HttpError {
  return new HttpError(400, `The body was not stored: broken JSON at byte ${grouped(position + 1)}.`);
}
