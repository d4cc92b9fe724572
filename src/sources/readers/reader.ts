/** A record may be this long. A longer one is rejected without ever being held whole. */
export const MAX_RECORD_BYTES = 16 << 20;

/**
 * What follows some bytes: `more` of the file, the `end` of it, or the end for now of a file that is `growing`.
 * One that is `live` was written to a moment ago, and will be looked at again in a moment.
 */
export type Ending = 'more' | 'growing' | 'live' | 'end';

/** Cuts a file into records, and gives them to a decoder. It can start at any record's beginning. */
export interface RecordReader {
  /** Reads the whole records at the start of `bytes`, and returns their length. The rest comes again, with more. */
  read(bytes: Buffer, firstLine: number, ending: Ending): number;
  /** It cannot tell half a line from a whole one that lacks its line break. */
  readonly takesUnendedLines?: boolean;
  /** Whether what it left at the end of a file is no part of any record. */
  isPadding?(rest: Buffer): boolean;
}

/** The file cannot be read until the user settles something. The message says what. */
export class AmbiguityError extends Error {}

export function countBreaks(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = text.indexOf('\n', start); at >= 0 && at < end; at = at + 1 < end ? text.indexOf('\n', at + 1) : -1)
    count++;
  return count;
}
