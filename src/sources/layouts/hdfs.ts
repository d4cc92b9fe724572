import { headerLayout, LEVEL } from './layout.js';

const HEADER = new RegExp(
  String.raw`^(?<date>\d{6}) (?<clock>\d{6}) (?<thread>\d+) (?<level>${LEVEL}) +(?<logger>[^\s:]+):`,
);

/** `260302 101500 35 INFO dfs.DataNode: message`. Later Hadoop releases write a log4j layout. */
export const hdfs = headerLayout('hdfs', HEADER, ({ date, clock, level, logger, thread, rest }) => {
  return { timestamp: `20${date}T${clock}`, log_level: level, message: rest, labels: { logger, thread } };
});
