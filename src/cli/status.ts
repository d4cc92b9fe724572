import { type LakeStatus, status } from '../index.js';
import { plural } from '../support/text.js';
import { defineCommand } from './command.js';
import { byteSize, columns, shortTime } from './output/layout.js';
import { describeWaiting, nearby } from './output/run.js';

export default defineCommand({
  name: 'status',
  summary: "show each table's rows and version, and what is waiting",
  settings: ['dedup', 'correlate'],
  async run({ lake, print }) {
    const result = await status(lake);
    print(result, () => describe(result));
  },
});

function describe({ lake, tables, waiting }: LakeStatus): string {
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
  ];
  return [
    `Lake: ${nearby(lake)}`,
    rows.length > 0
      ? columns(['TABLE', 'ROWS', 'VERSION', 'FILES', 'SIZE', 'FROM (UTC)', 'TO'], rows)
      : 'It has no tables yet.',
    todo.length > 0 ? `Waiting for \`alertpipe run-all\`:\n  ${todo.join('\n  ')}` : 'Nothing is waiting.',
  ].join('\n\n');
}
