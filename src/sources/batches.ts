import { createReadStream, createWriteStream, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setImmediate as breathe } from 'node:timers/promises';
import type { IngestConfig } from '../config/config.js';
import { HOUR } from '../support/duration.js';
import { codeOf } from '../support/errors.js';
import { Content, UnreadableError } from './content.js';
import { HEAD_BYTES } from './cursor.js';
import { describeFileError, type FileProblem, type InputFile, STDIN } from './discover.js';
import type { Ledger, LedgerEntries, LedgerEntry } from './ledger.js';
import { JsonLinesReader } from './readers/json-lines.js';
import { type Recognition, recognize } from './recognize.js';
import { feed } from './records.js';
import { Sink } from './sink.js';
import { Spool } from './spool.js';

/** Half a line is rejected once its file has been quiet for this long. */
const HALF_LINE_PATIENCE = HOUR;
const NAMES_KEPT = 20;

/** Records to be committed together with the ledger entries that account for them. */
export interface Batch {
  spool: Spool;
  entries: LedgerEntries;
  /** For a file that was rewritten in place: records already stored under these names are to be left out. */
  repeats?: string[];
}

export interface ReadOptions {
  config: IngestConfig;
  workFolder: string;
  batchBytes: number;
  signal?: AbortSignal;
  onProgress?(bytes: number): void;
}

/** Reads what is new in some files, in batches. */
export class BatchReader {
  readonly sink: Sink;
  filesRead = 0;
  readonly copies: { file: string; same_as: string }[] = [];
  readonly unfinished: { file: string; line: number }[] = [];
  readonly unreadable: FileProblem[] = [];
  private batchCount = 0;
  private bytesRead = 0;
  private breathedAt = 0;

  constructor(
    private readonly ledger: Ledger,
    private readonly options: ReadOptions,
  ) {
    this.sink = new Sink(options.config, this.newSpool());
  }

  async *read(files: readonly InputFile[]): AsyncGenerator<Batch> {
    // Whether a replaced file was rotated or rewritten shows only once the others have been seen.
    const replaced: InputFile[] = [];
    for (const file of files) yield* this.readFile(file, replaced);
    for (const file of replaced) yield* this.readFile(file);
    yield this.cut();
  }

  private async *readFile(file: InputFile, replaced?: InputFile[]): AsyncGenerator<Batch> {
    const isPipe = file.stamp === undefined;
    const location = isPipe ? await this.drain(file.path) : file.path;
    const path = file.path === STDIN ? 'stdin' : file.path;
    let content: Content;
    try {
      content = new Content(location, isPipe);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT') this.unreadable.push({ file: path, problem: describeFileError(error) });
      return;
    }
    try {
      const head = await content.head(HEAD_BYTES);
      if (head.length === 0) return;
      const found = await recognize(content, head, path, this.ledger);
      const old = isPipe || found.continuesOwn ? undefined : this.ledger.at(path);
      if (old && !found.known && replaced) replaced.push(file);
      else if (isBinary(head))
        this.unreadable.push({ file: path, problem: 'not text. Give JSON lines, plain or gzipped' });
      else yield* this.readContent(path, content, head, found, old);
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      this.unreadable.push({ file: path, problem: describeFileError(error.cause) });
    } finally {
      content.close();
    }
  }

  /** `old` is the entry of other content that the path used to hold. */
  private async *readContent(
    path: string,
    content: Content,
    head: Buffer,
    found: Recognition,
    old?: LedgerEntry,
  ): AsyncGenerator<Batch> {
    const { cursor, known } = found;
    const start = cursor.length;
    const isRewritten = old !== undefined && !this.ledger.relatives(old).some((other) => existsSync(other));
    const repeats = isRewritten ? old.names : known?.tailRejected ? known.names : undefined;
    const names = [...new Set([...(repeats ?? []), ...(known?.names ?? []), path])].slice(-NAMES_KEPT);
    let [lineage, retire] = [known?.lineage, !found.continuesOwn];
    const record = (state: { done: boolean; tailRejected?: boolean }) => {
      const mark = cursor.length > 0 ? cursor.mark(head) : undefined;
      lineage ??= mark?.digest;
      this.ledger.record({ path, stamp: content.stamp, mark, lineage: lineage ?? '', names, ...state }, { retire });
      retire = false;
    };

    // Repeats are counted off against the stored records in one go, so such a file is a batch of its own.
    if (repeats) yield this.cut();
    this.sink.source = path;
    let [rest, counted]: [Buffer | undefined, number] = [undefined, start];
    try {
      const steps = feed(content, cursor, new JsonLinesReader(this.sink), this.sink);
      while (!rest) {
        rest = (await steps.next()).value ?? undefined;
        await this.count(cursor.length - counted);
        counted = cursor.length;
        if (repeats || rest || this.sink.spool.bytes < this.batchLimit()) continue;
        record({ done: false });
        yield this.cut();
      }
    } catch (error) {
      if (!(error instanceof UnreadableError)) throw error;
      this.unreadable.push({ file: path, problem: describeFileError(error.cause) });
    }

    const hasTail = rest !== undefined && rest.length > 0;
    const tailRejected = hasTail && (!content.canGrow || Date.now() - content.modifiedAt > HALF_LINE_PATIENCE);
    // The mark stays before the half line, so that the record is still read whole if it is ever finished.
    if (tailRejected)
      this.sink.reject(String(rest), cursor.lines + 1, 'broken JSON: the file ends in the middle of this line');
    else if (hasTail) this.unfinished.push({ file: path, line: cursor.lines + 1 });
    record({ done: rest !== undefined && (!hasTail || tailRejected), tailRejected: tailRejected || undefined });

    if (cursor.length > start) this.filesRead++;
    else if (known && (known.path !== path || path === 'stdin')) this.copies.push({ file: path, same_as: known.path });
    if (repeats) yield { ...this.cut(), repeats };
    else if (this.sink.spool.bytes >= this.batchLimit()) yield this.cut();
  }

  /** Reading never waits for the disk, so it has to make way for signals and the engine's replies itself. */
  private async count(bytes: number): Promise<void> {
    this.sink.spool.settle();
    this.sink.spool.bytes += bytes;
    this.bytesRead += bytes;
    if (performance.now() - this.breathedAt < 2) return;
    await breathe();
    this.breathedAt = performance.now();
    this.options.signal?.throwIfAborted();
    this.options.onProgress?.(this.bytesRead);
  }

  /** The engine is idle until the first batch is ready, so that one is small. */
  private batchLimit(): number {
    return this.options.batchBytes / Math.max(1, 8 >> (this.batchCount - 1));
  }

  private cut(): Batch {
    const { spool } = this.sink;
    spool.flush();
    for (const { kind, fields } of spool.lanes) {
      if (kind !== 'rejected') for (const field of this.sink.shapes.fields.get(kind) ?? []) fields.add(field);
    }
    this.sink.spool = this.newSpool();
    return { spool, entries: this.ledger.takeChanges() };
  }

  private newSpool(): Spool {
    return new Spool(join(this.options.workFolder, `batch-${this.batchCount++}`));
  }

  /** A pipe can be read only once, and recognising content takes more than one pass. */
  private async drain(path: string): Promise<string> {
    mkdirSync(this.options.workFolder, { recursive: true });
    const copy = join(this.options.workFolder, 'piped');
    const source = path === STDIN ? process.stdin : createReadStream(path);
    await pipeline(source, createWriteStream(copy), { signal: this.options.signal });
    return copy;
  }
}

/** Text has no such control bytes, bar the run of zeros that a crash or a copy-and-truncate rotation can leave. */
function isBinary(head: Buffer): boolean {
  const runs = head.subarray(0, 512).filter((byte, index) => byte < 9 && (byte > 0 || head[index - 1] !== 0));
  return runs.length > 2 && head[0] !== 0x7b;
}
