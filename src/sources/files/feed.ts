import type { RecordDecoder } from '../events/decoder.js';
import { type Ending, MAX_RECORD_BYTES, type RecordReader } from '../readers/reader.js';
import { readAudited } from './audit.js';
import type { Content } from './content.js';
import type { Cursor } from './cursor.js';

const TOO_LONG = `longer than the limit of ${MAX_RECORD_BYTES >> 20} MiB. Only its start is kept here; split it into smaller records`;

/**
 * Feeds the reader from the cursor on, moving the cursor past each whole record. It pauses wherever a batch could end,
 * and returns the unfinished record that is left, if any.
 */
export async function* feed(
  content: Content,
  cursor: Cursor,
  reader: RecordReader,
  decoder: RecordDecoder,
  ending: Ending,
): AsyncGenerator<void, Buffer> {
  let pending: Buffer[] = [];
  let [pendingBytes, triedAt] = [0, 0];
  let isSkipping = false;
  const read = (bytes: Buffer, after: Ending) =>
    readAudited(bytes, cursor, decoder, reader, (line) => reader.read(bytes, line, after));

  for await (let chunk of content.chunks(cursor.length)) {
    if (isSkipping) {
      const end = chunk.indexOf(0x0a) + 1;
      isSkipping = end === 0;
      cursor.advance(isSkipping ? chunk : chunk.subarray(0, end));
      if (isSkipping) continue;
      chunk = chunk.subarray(end);
    }
    pending.push(chunk);
    pendingBytes += chunk.length;
    // Trying a long record again after every chunk would take quadratic time.
    if (pendingBytes < Math.min(2 * triedAt, MAX_RECORD_BYTES)) continue;

    let rest = read(pending.length === 1 ? chunk : Buffer.concat(pending), 'more');
    if (rest.length > MAX_RECORD_BYTES) {
      decoder.reject(rest.toString('utf8', 0, 1024), cursor.lines + 1, TOO_LONG);
      cursor.advance(rest);
      [rest, isSkipping] = [Buffer.alloc(0), true];
    }
    pending = rest.length > 0 ? [rest] : [];
    pendingBytes = triedAt = rest.length;
    if (!isSkipping) yield;
  }

  const rest = Buffer.concat(pending);
  const left = rest.length > 0 ? read(rest, ending) : rest;
  return reader.isPadding?.(left) ? Buffer.alloc(0) : left;
}
