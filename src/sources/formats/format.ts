import type { Millis } from '../../support/time.js';
import type { JsonObject } from '../values/json.js';

export interface FormatContext {
  /** When the record reached us, in ISO 8601, where that is known. */
  receivedAt?: string;
  /** Warns of something that the user should know although nothing was rejected. Each message is shown once. */
  doubt(message: string): void;
}

export interface Mapped {
  /** In native form, loosely: times, numbers and words are tidied afterwards, and undefined values dropped. */
  event: JsonObject;
  /** The part of the record that this event came from, for `_raw`. Default: the whole record. */
  part?: unknown;
  /** A record that gives this event alone, to be kept if it is rejected. Default: `part`. */
  alone?(): unknown;
  /** Why this part cannot be an event. */
  fault?: string;
  /** The sender gave no time, and none was known. The event takes that of its alert, or else of the record before it. */
  untimed?: boolean;
}

/** A kind of JSON record that some system sends. Each record is recognised by itself, so a file can mix them. */
export interface Format {
  /** For `--input-format`. */
  name: string;
  /**
   * How long one of its alerts may go unheard before it expires: a little over the sender's repeat interval, or a day
   * if the sender reports only changes of state. Default: `groups.expire_after`.
   */
  quietTime?: Millis;
  recognizes(record: JsonObject): boolean;
  /** The record may be malformed, and with `--input-format` may not have been recognised. */
  map(record: JsonObject, context: FormatContext): Mapped[];
}
