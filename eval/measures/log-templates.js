import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { withLake } from '../lake.js';
import { loghubSystems } from '../loghub.js';

export const title = 'Log templates: grouping accuracy on Loghub';
export const folder = 'loghub';

const TARGET = 0.85;
/** Syslog's times have no year. A leap year has every date. */
const YEAR = '2004';

/** @param {number} share */
const figure = (share) => (Math.floor(share * 1000) / 1000).toFixed(3);

/** @param {string} path */
export async function measure(path) {
  const rows = [];
  const accuracies = [];
  for (const { system, file, lines, truth } of loghubSystems(path)) {
    const patternOf = await patternsByLine(file);
    const found = truth.map(({ LineId }) => patternOf.get(lines[Number(LineId) - 1].trim()));
    const expected = truth.map(({ EventId }) => EventId);
    accuracies.push(groupingAccuracy(found, expected));
    rows.push({
      System: system,
      Templates: new Set(found).size,
      'In the truth': new Set(expected).size,
      Accuracy: figure(accuracies[accuracies.length - 1]),
    });
  }
  const mean = accuracies.reduce((sum, each) => sum + each) / accuracies.length;
  return [...rows, { System: 'Mean', Accuracy: figure(mean), Target: `≥ ${TARGET}`, met: mean >= TARGET }];
}

/**
 * gold_log_patterns does not say which lines it counted, so each message is ingested again under its own application.
 * @param {string} file
 */
async function patternsByLine(file) {
  const events = await withLake((lake) => {
    lake.run('ingest', file, '--year', YEAR);
    return lake.rows('select _raw, message from bronze_events');
  });
  const patterns = await withLake((lake) => {
    const logs = events.map(({ message }, index) =>
      JSON.stringify({ event_type: 'log', timestamp: '2026-01-01T00:00:00Z', application_id: `${index}`, message }),
    );
    writeFileSync(join(lake.folder, 'logs.jsonl'), `${logs.join('\n')}\n`);
    lake.run('run-all', 'logs.jsonl');
    return lake.rows('select application_id, pattern_id from gold_log_patterns');
  });
  /** @param {number} index */
  const lineOf = (index) => events[index]._raw.split('\n', 1)[0].trim();
  return new Map(patterns.map(({ application_id, pattern_id }) => [lineOf(application_id), pattern_id]));
}

/**
 * The share of lines whose group holds exactly the lines that it holds in the truth. A line with no group is wrong.
 * @param {(string | undefined)[]} found
 * @param {string[]} expected
 */
function groupingAccuracy(found, expected) {
  /** @param {(string | undefined)[]} keys */
  const sizes = (keys) => keys.reduce((counts, key) => counts.set(key, (counts.get(key) ?? 0) + 1), new Map());
  const pairs = found.map((group, line) => `${group} ${expected[line]}`);
  const [ofFound, ofExpected, ofPair] = [found, expected, pairs].map(sizes);
  /**
   * @param {string} pair
   * @param {number} line
   */
  const isRight = (pair, line) =>
    found[line] !== undefined &&
    ofPair.get(pair) === ofFound.get(found[line]) &&
    ofPair.get(pair) === ofExpected.get(expected[line]);
  return pairs.filter(isRight).length / pairs.length;
}
