import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { withLake } from '../lake.js';
import { scoreFile, scoreFiles } from '../nab.js';

export const title = 'Anomalies: NAB, standard profile';
export const folder = 'nab';

const TARGET = 55;
const MINUTE = 60_000;

/** @param {string} text */
const timeOf = (text) => Date.parse(`${text.replace(' ', 'T')}Z`);

/** @param {string} path */
export async function measure(path) {
  /** @type {[string, string[][]][]} */
  const labelled = Object.entries(JSON.parse(readFileSync(join(path, 'windows.json'), 'utf8')));
  const series = labelled.map(([file, windows]) => ({ file, windows, rows: readRows(join(path, file)) }));
  const anomalies = await withLake((lake) => {
    const table = join(lake.folder, 'series.csv');
    const lines = series.flatMap(({ file, rows }) => rows.map((row) => `metric,${file},value,${row}\n`));
    writeFileSync(table, `event_type,application_id,metric_name,timestamp,metric_value\n${lines.join('')}`);
    lake.run('run-all', table);
    return lake.rows('select application_id as file, window_start from gold_anomalies');
  });

  const results = series.map(({ file, windows, rows }) => {
    const times = rows.map((row) => timeOf(row.split(',')[0]));
    const spans = windows.map(([from, to]) => [
      times.findIndex((time) => time >= timeOf(from)),
      times.findLastIndex((time) => time <= timeOf(to)),
    ]);
    // A detection counts at the last row of its minute, since it may have used them all.
    const detections = anomalies
      .filter((anomaly) => anomaly.file === file)
      .map(({ window_start }) => Date.parse(window_start))
      .map((start) => times.findLastIndex((time) => time >= start && time < start + MINUTE));
    return { group: dirname(file), ...scoreFile(rows.length, spans, detections) };
  });

  const groups = [...new Set(results.map(({ group }) => group))];
  return [
    ...groups.map((name) =>
      summary(
        name,
        results.filter(({ group }) => group === name),
      ),
    ),
    { ...summary('All', results), Target: `≥ ${TARGET}`, met: scoreFiles(results).score >= TARGET },
  ];
}

/** @param {string} file */
function readRows(file) {
  return readFileSync(file, 'utf8').trim().split(/\r?\n/).slice(1);
}

/**
 * @param {string} name
 * @param {import('../nab.js').FileScore[]} results
 */
function summary(name, results) {
  const { score, windows, found, falseAlarms } = scoreFiles(results);
  return {
    Series: `${name} (${results.length})`,
    'Windows found': `${found} of ${windows}`,
    'False alarms': falseAlarms,
    Score: windows > 0 ? (Math.floor(score * 10) / 10).toFixed(1) : '',
  };
}
