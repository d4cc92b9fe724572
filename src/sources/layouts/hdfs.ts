import { LEVEL, readHeader } from './layout.js';
import type { TextFormat } from './text-format.js';

const HEADER = new RegExp(
  String.raw`^(?<date>\d{6}) (?<clock>\d{6}) (?<thread>\d+) (?<level>${LEVEL}) +(?<logger>[^\s:]+):`,
);

/** `260302 101500 35 INFO dfs.DataNode: message`. Later Hadoop releases write a log4j layout. */
export const hdfs: TextFormat = {
  name: 'hdfs',
  parse(line) {
    const header = readHeader(HEADER, line);
    if (!header) return undefined;
    const { date, clock, level, logger, thread, rest } = header;
    return { timestamp: `20${date}T${clock}`, log_level: level, message: rest, labels: { logger, thread } };
  },
};
