/** A record may be this long. A longer one is rejected without ever being held whole. */
export const MAX_RECORD_BYTES = 16 << 20;

/** What follows some bytes: `more` of the file, its end for now (`open`), or its end for good (`closed`). */
export type Ending = 'more' | 'open' | 'closed';

/** Cuts a file into records, and gives them to a sink. */
export interface RecordReader {
  /** Reads the whole records at the start of `bytes`, and returns their length. The rest comes again, with more. */
  read(bytes: Buffer, firstLine: number, ending: Ending): number;
}
