import { headerLayout, unlessDash } from './layout.js';

const HEADER = new RegExp(
  String.raw`^(?<category>\S+) (?<epoch>\d{9,10}) \d{4}\.\d\d\.\d\d (?<node>\S+) \d{4}-\d\d-\d\d-\d\d\.\d\d\.\d\d\.(?<fraction>\d+)` +
    // The node comes again here, unless it is unknown. A damaged record may have nothing but text after its time.
    String.raw`(?: (?:\S+ )?(?<type>RAS|NULL) (?<component>\S+) (?<level>[A-Z]+))?(?= |$)`,
);
const NO_NODE = ['-', 'NULL', 'UNKNOWN_LOCATION'];

/** Blue Gene/L's RAS log: `- 1772446500 2026.03.02 NODE 2026-03-02-02.15.00.123456 NODE RAS KERNEL INFO message`. */
export const bgl = headerLayout('bgl', HEADER, ({ category, epoch, fraction, node = '-', component, level, rest }) => ({
  // The calendar time is local and names no zone, but only it has the microseconds.
  timestamp: `${epoch}.${fraction}`,
  host_id: NO_NODE.includes(node) ? undefined : node,
  log_level: level,
  error_code: unlessDash(category),
  message: rest,
  labels: { component },
}));
