import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { detectEncoding } from '../../support/encoding.js';
import type { Millis } from '../../support/time.js';
import { stampOf } from './input-file.js';

// Small enough that a chunk, and the text made from it, stay in the processor's cache.
const CHUNK_BYTES = 96 << 10;
const [LF, CR] = [0x0a, 0x0d];

type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** A file could not be read; the others still can. */
export class UnreadableError extends Error {}

/**
 * A file's text: decompressed, UTF-16 converted to UTF-8, with no byte-order mark.
 * It ends where the file ended when it was opened, and can be read more than once.
 */
export class Content {
  readonly stamp: string;
  readonly size: number;
  readonly modifiedAt: Millis;
  /** Take a CR for a line break although the text has an LF, as an earlier run did before that LF was written. */
  breaksAtCr = false;
  private readonly decompress: ((chunks: Iterable<Buffer>) => Chunks) | undefined;
  private readonly descriptor: number;
  private readonly start: Buffer;

  constructor(
    path: string,
    private readonly isFinal = false,
  ) {
    this.descriptor = openSync(path, 'r');
    try {
      const stats = fstatSync(this.descriptor, { bigint: true });
      [this.stamp, this.size, this.modifiedAt] = [stampOf(stats), Number(stats.size), Number(stats.mtimeMs)];
      this.start = this.readAt(0);
      const magic = this.start.toString('hex', 0, 4);
      this.decompress = magic.startsWith('1f8b') ? gunzip : /^(28b52ffd|5.2a4d18)$/.test(magic) ? unzstd : undefined;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get isParquet(): boolean {
    return this.start.toString('latin1', 0, 4) === 'PAR1' && this.start[4] === 0x15;
  }

  get canGrow(): boolean {
    return !this.isFinal && !this.decompress;
  }

  /** The content from this offset on. Any read or decompression error is thrown as an `UnreadableError`. */
  async *chunks(from = 0): AsyncGenerator<Buffer> {
    try {
      const { encoding, markLength } = detectEncoding(this.start);
      if (!this.decompress && encoding === 'utf-8' && !hasCrBeforeLf(this.start)) yield* this.stored(from + markLength);
      else
        yield* skip(withLineFeeds(asUtf8(this.decompress?.(this.stored(0)) ?? this.stored(0)), this.breaksAtCr), from);
    } catch (cause) {
      throw new UnreadableError('unreadable', { cause });
    }
  }

  /** At least the first `length` bytes after `from`, or all that there are. */
  async head(length: number, from = 0): Promise<Buffer> {
    const parts: Buffer[] = [];
    let total = 0;
    for await (const chunk of this.chunks(from)) {
      parts.push(chunk);
      total += chunk.length;
      if (total >= length) break;
    }
    return parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
  }

  /** The lines that begin within `length` bytes before `end`. */
  async linesBefore(end: number, length: number): Promise<Buffer> {
    const from = Math.max(0, end - length);
    const bytes = (await this.head(end - from, from)).subarray(0, end - from);
    return from === 0 ? bytes : bytes.subarray(bytes.indexOf(0x0a) + 1 || bytes.length);
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private *stored(from: number): Generator<Buffer> {
    for (let position = from; position < this.size; ) {
      const chunk = position < this.start.length ? this.start.subarray(position) : this.readAt(position);
      if (chunk.length === 0) return;
      position += chunk.length;
      yield chunk;
    }
  }

  private readAt(position: number): Buffer {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, this.size - position));
    return chunk.subarray(0, readSync(this.descriptor, chunk, 0, chunk.length, position));
  }
}

function gunzip(chunks: Iterable<Buffer>): Chunks {
  // Iterating the last stream throws any stream's error.
  return pipeline(Readable.from(chunks, { highWaterMark: 1 }), createGunzip({ chunkSize: CHUNK_BYTES }), () => {});
}

async function* unzstd(chunks: Iterable<Buffer>): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const output: Buffer[] = [];
  const stream = new Decompress((block) => void (block.length > 0 && output.push(Buffer.from(block))));
  for (const chunk of chunks) {
    // A little at a time, since a few bytes can stand for a whole block.
    for (let at = 0; at < chunk.length; at += 1024) {
      stream.push(chunk.subarray(at, at + 1024));
      yield* output.splice(0);
    }
  }
  stream.push(new Uint8Array(), true);
  yield* output;
}

async function* asUtf8(chunks: Chunks): AsyncGenerator<Buffer> {
  let convert: ((chunk: Buffer) => Buffer) | undefined;
  for await (let chunk of chunks) {
    if (!convert) {
      const { encoding, markLength } = detectEncoding(chunk);
      const decoder = encoding === 'utf-8' ? undefined : new TextDecoder(encoding);
      convert = (bytes) => (decoder ? Buffer.from(decoder.decode(bytes, { stream: true })) : bytes);
      chunk = chunk.subarray(markLength);
    }
    yield convert(chunk);
  }
}

/** Whether the first line break is a CR with no LF directly after it. */
export function hasCrBeforeLf(start: Buffer): boolean {
  const lineFeed = start.indexOf(LF);
  return (lineFeed < 0 ? start : start.subarray(0, Math.max(0, lineFeed - 1))).includes(CR);
}

/** Classic Mac OS ended lines with a bare CR, and Excel for the Mac still can. */
async function* withLineFeeds(chunks: Chunks, breaksAtCr: boolean): AsyncGenerator<Buffer> {
  let convert: boolean | undefined = breaksAtCr || undefined;
  let held: Buffer | undefined;
  for await (const next of chunks) {
    const chunk = held ? Buffer.concat([held, next]) : next;
    // Only the next byte shows whether a first CR is half of a CRLF.
    const isOpen = convert === undefined && chunk.at(-1) === CR && !chunk.includes(LF);
    held = isOpen && chunk.indexOf(CR) === chunk.length - 1 ? chunk.subarray(-1) : undefined;
    if (!held) convert ??= !chunk.includes(LF) && chunk.includes(CR);
    if (convert) yield Buffer.from(chunk.map((byte) => (byte === CR ? LF : byte)));
    else yield held ? chunk.subarray(0, -1) : chunk;
  }
}

async function* skip(chunks: Chunks, count: number): AsyncGenerator<Buffer> {
  let left = count;
  for await (const chunk of chunks) {
    if (left < chunk.length) yield chunk.subarray(left);
    left = Math.max(0, left - chunk.length);
  }
}
