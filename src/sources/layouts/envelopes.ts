import type { JsonObject } from '../values/json.js';
import { ISO_TIME } from './layout.js';

/** A line with its envelope taken off. */
export interface Unwrapped {
  /** The envelope's name, which is the format of an entry that no layout reads. */
  format: string;
  /** What the envelope knows, in loose native form. These win over the same fields of the text. */
  fields: JsonObject;
  /** The line as the program wrote it, with its indent. */
  text: string;
}

/** What a collector puts around each line of a program's output. */
type Envelope = (line: string) => Unwrapped | undefined;

/** A stream and a flag after the time mark a CRI line, which may be only part of what the program wrote. */
const TIME_PREFIX = new RegExp(`^(${ISO_TIME})(?: (?!std(?:out|err) [FP](?: |$))|$)`);
/** `aws logs tail` writes milliseconds as microseconds, and then the log stream. */
const TAIL_TIME = /(?::\d\d|\.\d{3}000)\+00:00$/;
const LOG_STREAM = /^([\w.-]+\/\S*[\da-f]{32})(?: |$)/;

export const TIME_PREFIX_NAME = 'timestamped';

/** `kubectl logs --timestamps`, `docker logs --timestamps`, `aws logs tail` and CloudWatch's exports. */
const timePrefix: Envelope = (line) => {
  const [prefix, timestamp] = TIME_PREFIX.exec(line) ?? [];
  if (prefix === undefined || timestamp === undefined) return undefined;
  const text = line.slice(prefix.length);
  const stream = TAIL_TIME.test(timestamp) ? LOG_STREAM.exec(text.slice(0, 600)) : null;
  if (!stream) return { format: TIME_PREFIX_NAME, fields: { timestamp }, text };
  const fields = { timestamp, labels: { log_stream: stream[1] } };
  return { format: TIME_PREFIX_NAME, fields, text: text.slice(stream[0].length) };
};

/** The first that fits opens a line. */
const ENVELOPES: readonly Envelope[] = [timePrefix];

export function unwrap(line: string): Unwrapped | undefined {
  for (const open of ENVELOPES) {
    const unwrapped = open(line);
    if (unwrapped) return unwrapped;
  }
  return undefined;
}
