import { headerLayout, LEVEL } from './layout.js';

const HEADER = new RegExp(
  String.raw`^(?<time>\d\d/\d\d/\d\d \d\d:\d\d:\d\d(?:[.,]\d+)?) (?<level>${LEVEL}) +(?<logger>[^\s:]+):`,
);

/** `26/03/02 10:15:00 INFO executor.Executor: message`, with the year first. */
export const spark = headerLayout('spark', HEADER, ({ time, level, logger, rest }) => {
  return { timestamp: `20${time}`, log_level: level, message: rest, labels: { logger } };
});
