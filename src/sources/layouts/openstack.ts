import type { JsonObject } from '../values/json.js';
import { type Header, type Layout, LEVEL, readHeader } from './layout.js';

const HEADER = new RegExp(
  // Logs merged from several services begin each line with the name of its file.
  String.raw`^(?:(?<service>[A-Za-z][\w-]*)\.log\S* )?(?<time>\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?) (?<pid>\d+) ` +
    String.raw`(?<level>${LEVEL}|AUDIT) (?<logger>\S+)(?: \[(?!instance: )(?<context>-|[^\]]*req-[^\]]*|[^\]]* -)\])?(?= |$)`,
);

/** oslo.log: `2026-03-02 10:15:00.123 2931 INFO nova.compute.manager [req-… user project - - -] message`. */
export const openstack: Layout = {
  name: 'openstack',
  parse(line) {
    const header = readHeader(HEADER, line);
    return header && !isRepeat(header) ? fieldsOf(header) : undefined;
  },
  parseRepeat(line) {
    const header = readHeader(HEADER, line);
    return header && isRepeat(header) ? fieldsOf(header) : undefined;
  },
};

/** Every line of a traceback repeats the header, but without the context. */
const isRepeat = ({ context, level }: Header) => context === undefined && (level === 'ERROR' || level === 'TRACE');

function fieldsOf({ service, time, pid, level, logger, context, rest }: Header): JsonObject {
  const request_id = context?.match(/req-\S+/g)?.at(-1);
  return {
    timestamp: time,
    application_id: service,
    log_level: level,
    message: rest,
    labels: { logger, pid, request_id },
  };
}
