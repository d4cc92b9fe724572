import type { Millis } from '../../support/time.js';
import { millisecondsOf, timeOf } from '../values/coerce.js';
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
  /**
   * Set if the sender repeats an alert byte for byte, except in records that have `unlessKey`. When a rewritten file is
   * read again, an equal record is then a new firing and is not dropped as a duplicate.
   */
  repeatsVerbatim?: { unlessKey?: string };
  recognizes(record: JsonObject): boolean;
  /** The record may be malformed, and with `--input-format` may not have been recognised. */
  map(record: JsonObject, context: FormatContext): Mapped[];
}

export const fault = (reason: string, part?: unknown): Mapped => ({ event: {}, fault: reason, part });

/** Gives the event this time, or says that it has none. */
export function timed(event: JsonObject, time: string | undefined): Mapped {
  if (time === undefined) return { event, untimed: true };
  event.timestamp = time;
  return { event };
}

/** The receive time comes first: a repeat carries the time of the first firing, and would fall into its window. */
export function fromWebhook(event: JsonObject, vendorTime: unknown, context: FormatContext): Mapped {
  return timed(event, context.receivedAt ?? timeOf(vendorTime));
}

/** A log event for a message that changes no alert's state. */
export function notice(level: 'INFO' | 'WARN', message: string, about: JsonObject = {}): JsonObject {
  const { application_id, host_id, environment, event_id, labels } = about;
  return { event_type: 'log', application_id, host_id, environment, event_id, labels, log_level: level, message };
}

/** The id of one spell of an alert. Milliseconds, since one sender may write the same start with more or fewer digits. */
export function episodeId(fingerprint: string, start: string | undefined): string | undefined {
  const milliseconds = millisecondsOf(start);
  return milliseconds === undefined ? undefined : `${fingerprint}-${milliseconds}`;
}

/** One of several events from the same part. It is kept in native form if rejected, so a retry adds no other again. */
export function oneOfSeveral(event: JsonObject, part: unknown): Mapped {
  return { event, part, alone: () => ({ ...event, original: part }) };
}
