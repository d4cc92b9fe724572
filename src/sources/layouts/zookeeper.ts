import { headerLayout, LEVEL } from './layout.js';

// A thread's name can hold brackets and colons, so only the `:Class@line]` after it shows where it ends.
const HEADER = new RegExp(
  String.raw`^(?<time>\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d[,.]\d+)(?: \[myid:(?<myid>\d*)\])? - (?<level>${LEVEL}) +` +
    String.raw`\[(?<thread>.*?):(?<logger>[\w$.?]+)@[\d?-]+\] -(?= |$)`,
);

/** `2026-03-02 10:15:00,123 [myid:1] - INFO  [main:QuorumPeer@42] - message`, with or without the `myid`. */
export const zookeeper = headerLayout('zookeeper', HEADER, ({ time, level, logger, thread, myid, rest }) => {
  return { timestamp: time, log_level: level, message: rest, labels: { logger, thread, myid } };
});
