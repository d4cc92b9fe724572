import type { JsonObject } from '../values/json.js';
import { levelNamed } from '../values/level.js';
import { ISO_TIME, type Layout, readHeader } from './layout.js';

const REQUEST = String.raw`[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}`;
/** Node and .NET, Python, and the platform's own notices. Tabs become spaces when a log is copied. */
const HEADERS = [
  String.raw`^(?<time>${ISO_TIME})\s+(?:(?<request>${REQUEST})|undefined)\s+(?<level>[A-Z]{4,5}(?=\s|$)|[a-z]{4}(?=\t))`,
  String.raw`^\[(?<level>[A-Z]+)\]\s+(?<time>${ISO_TIME})(?:\s+(?<request>${REQUEST})|\t(?=\t))`,
  String.raw`^(?<time>${ISO_TIME})\s+(?<request>${REQUEST})\s+(?=Task timed out )`,
].map((header) => new RegExp(header));
const PLATFORM =
  /^(?:(?:START|END|REPORT) RequestId: |RequestId: (?=\S+ Error: ))(?<request>\S+)|^(?:INIT|RESTORE)_(?:START|REPORT) /;

/** What the runtimes of AWS Lambda write in its text log format. */
export const lambda: Layout = {
  name: 'lambda',
  parse(line) {
    for (const pattern of HEADERS) {
      const header = readHeader(pattern, line);
      const log_level = header && levelNamed(header.level ?? 'ERROR');
      if (!header || !log_level) continue;
      const { time, request, rest } = header;
      const error_code = /"errorType": ?"([\w.]+)"/.exec(rest)?.[1];
      return { timestamp: time, log_level, error_code, message: rest, labels: { request_id: request } };
    }
    return undefined;
  },
};

/** The lines that Lambda writes around each invocation. They have no time of their own. */
export function lambdaPlatformEntry(line: string): JsonObject | undefined {
  const header = readHeader(PLATFORM, line);
  if (!header) return undefined;
  const hasFailed = /^Error: |\sStatus: (?:error|timeout)/.test(header.rest);
  const error_code = /\sError Type: ([\w.]+)/.exec(header.rest)?.[1];
  return { log_level: hasFailed ? 'ERROR' : 'INFO', error_code, message: line, labels: { request_id: header.request } };
}
