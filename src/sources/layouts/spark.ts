import { LEVEL, readHeader } from './layout.js';
import type { TextFormat } from './text-format.js';

const HEADER = new RegExp(
  String.raw`^(?<time>\d\d/\d\d/\d\d \d\d:\d\d:\d\d(?:[.,]\d+)?) (?<level>${LEVEL}) +(?<logger>[^\s:]+):`,
);

/** `26/03/02 10:15:00 INFO executor.Executor: message`, with the year first. */
export const spark: TextFormat = {
  name: 'spark',
  parse(line) {
    const header = readHeader(HEADER, line);
    if (!header) return undefined;
    const { time, level, logger, rest } = header;
    return { timestamp: `20${time}`, log_level: level, message: rest, labels: { logger } };
  },
};
