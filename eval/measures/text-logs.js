import { withLake } from '../lake.js';
import { loghubSystems } from '../loghub.js';
import { percent } from '../table.js';

/**
 * @typedef {import('../loghub.js').TruthRow} TruthRow
 * @typedef {Record<string, string>} Event
 */

export const title = 'Text logs: lines that agree with Loghub';
export const folder = 'loghub';

const TARGET = 0.99;
/** Syslog's times have no year. A leap year has every date. */
const YEAR = 2004;
const MONTHS = 'JanFebMarAprMayJunJulAugSepOctNovDec';
/** @type {Record<string, string>} */
const LEVELS = {
  WARNING: 'WARN',
  SEVERE: 'ERROR',
  FAILURE: 'ERROR',
  CRIT: 'FATAL',
  CRITICAL: 'FATAL',
  ALERT: 'FATAL',
  EMERG: 'FATAL',
};

/** @param {string} text */
const utc = (text) => Date.parse(`${text} UTC`) * 1000;
/** @param {TruthRow} row */
const calendar = ({ Date: date, Time }) => Date.parse(`${date}T${Time.replace(',', '.')}Z`) * 1000;

/**
 * Epoch microseconds from a row of the truth, worked out without the product's own parser.
 * @type {Record<string, (row: TruthRow, first: TruthRow) => number>}
 */
const TIMES = {
  Apache: ({ Time }) => utc(Time),
  BGL: ({ Timestamp, Time }) => Number(Timestamp) * 1e6 + Number(Time.slice(-6)),
  HDFS: ({ Date: date, Time }) => utc(`20${date.match(/../g)?.join('-')} ${Time.match(/../g)?.join(':')}`),
  Linux: ({ Month, Date: day, Time }, first) =>
    utc(`${day} ${Month} ${YEAR + Number(MONTHS.indexOf(Month) < MONTHS.indexOf(first.Month))} ${Time}`),
  OpenStack: calendar,
  Spark: ({ Date: date, Time }) => utc(`20${date} ${Time}`),
  Zookeeper: calendar,
};

/** @param {string} path */
export async function measure(path) {
  const rows = [];
  for (const { system, file, lines, truth } of loghubSystems(path)) {
    if (!TIMES[system]) continue;
    const events = await withLake((lake) => {
      lake.run('ingest', file, '--year', String(YEAR));
      return lake.rows('select _raw, epoch_us(timestamp) as micros, log_level, host_id, message from bronze_events');
    });
    const eventOf = matcher(events);
    const checks = truth.map((row) => check(system, row, truth[0], eventOf(lines[Number(row.LineId) - 1])));
    /** @param {string[]} names */
    const count = (...names) => checks.filter((result) => names.every((name) => result[name])).length;
    /** @param {string[]} names */
    const share = (...names) => percent(count(...names), truth.length);
    rows.push({
      System: system,
      Lines: truth.length,
      Time: share('time'),
      Level: share('level'),
      Message: share('message'),
      'All three': share('time', 'level', 'message'),
      Target: `≥ ${TARGET * 100}%`,
      met: count('time', 'level', 'message') >= TARGET * truth.length,
    });
  }
  return rows;
}

/**
 * Finds a line's event by its raw text, and gives each event once. A line that masking changed finds none.
 * @param {Event[]} events
 * @returns {(line: string) => Event | undefined}
 */
function matcher(events) {
  const byLine = new Map();
  for (const event of events) {
    const line = firstLine(event._raw);
    if (!byLine.get(line)?.push(event)) byLine.set(line, [event]);
  }
  return (line) => byLine.get(line.trim())?.pop();
}

/**
 * @param {string} system
 * @param {TruthRow} row
 * @param {TruthRow} first
 * @param {Event | undefined} event
 * @returns {Record<string, boolean>}
 */
function check(system, row, first, event) {
  if (!event) return {};
  const level = row.Level.toUpperCase();
  return {
    time: Number(event.micros) === TIMES[system](row, first),
    // These syslog lines have no level, and the truth keeps the host in that column.
    level:
      system === 'Linux'
        ? event.host_id === row.Level && !event.log_level
        : event.log_level === (LEVELS[level] ?? level),
    message: firstLine(event.message ?? '') === row.Content.trim(),
  };
}

/**
 * The truth has no place for the lines that continue an entry.
 * @param {string} text
 */
function firstLine(text) {
  return text.split('\n', 1)[0].trim();
}
