import { basename, dirname, resolve } from 'node:path';
import { Option } from 'commander';
import { type Heartbeat, type LakeStatus, status } from '../index.js';
import { describeClock } from '../lake/clock-warnings.js';
import { LocalStorage } from '../storage/local.js';
import { plural, printable } from '../support/text.js';
import { defineCommand } from './command.js';
import { choiceOption } from './flags.js';
import { describeAccuracy } from './output/feedback.js';
import { describeHealth } from './output/health.js';
import { toJson } from './output/json.js';
import { byteSize, columns, shortTime } from './output/layout.js';
import { toPrometheus } from './output/prometheus.js';
import { describeWaiting, displayPath } from './output/run.js';

const FORMATS = {
  text: (result: LakeStatus) => `${printable(describe(result))}\n`,
  json: (result: LakeStatus) => `${toJson(result, 2)}\n`,
  prometheus: toPrometheus,
};

export default defineCommand<{ format?: keyof typeof FORMATS; output?: string }>({
  name: 'status',
  summary: "show each table's rows and version, how the last runs went, and what is waiting",
  options: [
    choiceOption('--format <FORMAT>', 'default: text', Object.keys(FORMATS)).conflicts('json'),
    new Option('-o, --output <FILE>', 'replace this file, whole or not at all, and print nothing'),
  ],
  examples: ['alertpipe status --format prometheus -o /var/lib/prometheus/node-exporter/alertpipe.prom'],
  settings: ['dedup', 'correlate'],
  takesParams: true,

  async run({ lake, json }, _, { format = json ? 'json' : 'text', output }) {
    const text = FORMATS[format](await status(lake));
    if (output) await new LocalStorage(dirname(resolve(output))).put(basename(resolve(output)), text);
    else process.stdout.write(text);
  },
});

function describe(result: LakeStatus): string {
  const { lake, tables, waiting, accuracy, health, heartbeats, ingest_stopped, suspect_clocks = [] } = result;
  const rows = tables
    .filter(({ version }) => version !== null)
    .map(({ name, rows, version, files, bytes, from, to }) => [
      name,
      rows,
      version,
      files,
      byteSize(bytes),
      shortTime(from),
      shortTime(to),
    ]);
  const todo = [
    ...(waiting.files > 0 ? [`${plural(waiting.files, 'new or changed file')} in the landing folder`] : []),
    ...waiting.tables.map(describeWaiting),
    ...(waiting.failed_analyses > 0 ? [plural(waiting.failed_analyses, 'failed analysis', 'failed analyses')] : []),
    ...(waiting.notifications > 0 ? [`${plural(waiting.notifications, 'unsent notification')} (needs --notify)`] : []),
  ];
  return [
    `Lake: ${displayPath(lake)}`,
    rows.length > 0
      ? columns(['TABLE', 'ROWS', 'VERSION', 'FILES', 'SIZE', 'FROM (UTC)', 'TO'], rows)
      : 'It has no tables yet.',
    ...describeHealth(health),
    ...describeHeartbeats(heartbeats),
    ...describeAccuracy(accuracy),
    ...suspect_clocks.map(describeClock),
    ingest_stopped ??
      (todo.length > 0 ? `Waiting for \`alertpipe run-all\`:\n  ${todo.join('\n  ')}` : 'Nothing is waiting.'),
  ].join('\n\n');
}

function describeHeartbeats(heartbeats: Heartbeat[]): string[] {
  const rows = heartbeats.map(({ name, cluster, environment, last_heard, firings }) => [
    name,
    cluster,
    environment,
    shortTime(last_heard),
    firings,
  ]);
  return rows.length > 0 ? [columns(['HEARTBEAT', 'CLUSTER', 'ENVIRONMENT', 'LAST HEARD (UTC)', 'FIRINGS'], rows)] : [];
}
