import { createHash } from 'node:crypto';

const BLOCK_BYTES = 4 << 20;
const HEAD_BYTES = 4096;

/** A block boundary, from which hashing can carry on without the bytes before it. */
export interface Checkpoint {
  length: number;
  lines: number;
  chain: string;
}

/** How many bytes of a file were read, and their hash. */
export interface Mark {
  length: number;
  digest: string;
  /** Hashes of the first bytes, by which the ledger is indexed: see `headsOf`. */
  heads: number[];
  /** Where hashing can resume when the file grows: one to two blocks before the end. Absent for short content. */
  resume?: Checkpoint;
}

/** An offset in a file's content, with a chained hash of all the bytes before it. */
export class Cursor {
  length: number;
  /** Line breaks passed. */
  lines: number;
  /** Whether the offset is in the middle of a line. */
  isMidLine = false;
  private hash = createHash('sha256');
  private latest: Checkpoint | undefined;
  private previous: Checkpoint | undefined;

  constructor(start?: Checkpoint) {
    [this.length, this.lines, this.latest] = [start?.length ?? 0, start?.lines ?? 0, start];
    this.hash.update(start?.chain ?? '');
  }

  advance(bytes: Buffer): void {
    for (let rest = bytes; rest.length > 0; ) {
      const part = rest.subarray(0, BLOCK_BYTES - (this.length % BLOCK_BYTES));
      rest = rest.subarray(part.length);
      this.hash.update(part);
      this.length += part.length;
      this.lines += countLines(part);
      this.isMidLine = part.at(-1) !== 0x0a;
      if (this.length % BLOCK_BYTES === 0) {
        const chain = this.digest();
        [this.previous, this.latest] = [this.latest, { length: this.length, lines: this.lines, chain }];
        this.hash = createHash('sha256').update(chain);
      }
    }
  }

  digest(): string {
    return this.hash.copy().digest('base64url').slice(0, 24);
  }

  mark(head: Buffer): Mark {
    return {
      length: this.length,
      digest: this.digest(),
      heads: headsOf(head.subarray(0, this.length)),
      resume: this.previous,
    };
  }

  copy(): Cursor {
    return Object.assign(new Cursor(), this, { hash: this.hash.copy() });
  }
}

export function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(0x0a); at >= 0; at = bytes.indexOf(0x0a, at + 1)) count++;
  return count;
}

/** Quick hashes (FNV-1a) of the first 0, 32, 64, … 4,096 bytes, as far as there are any. They only narrow a search. */
export function headsOf(head: Buffer): number[] {
  const heads = [0];
  let hash = 0x811c9dc5;
  for (let index = 0, next = 32; next <= Math.min(head.length, HEAD_BYTES); next *= 2) {
    for (; index < next; index++) hash = Math.imul(hash ^ (head[index] ?? 0), 0x01000193);
    heads.push(hash);
  }
  return heads;
}
