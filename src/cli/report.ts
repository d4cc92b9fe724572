import { writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { Option } from 'commander';
import { fileFailure } from '../storage/failure.js';
import { codeOf, UsageError } from '../support/errors.js';
import { grouped, plural } from '../support/text.js';
import { defineCommand } from './command.js';
import { type RangeFlags, rangeOptions, readRange } from './time-flags.js';

export default defineCommand<RangeFlags & { output: string }>({
  name: 'report',
  summary: 'write one HTML file that shows the outages and works offline',
  options: [
    new Option('-o, --output <FILE>', 'where to write it').default('alertpipe-report.html'),
    ...rangeOptions('only what fired'),
  ],
  settings: ['engine'],
  examples: ['alertpipe report', 'alertpipe report --from 7d -o last-week.html'],

  async run({ lake, config, reporter, print }, _, flags) {
    const period = readRange(flags, config);
    const { readReport } = await import('../report/read/index.js');
    const { renderReport } = await import('../report/html.js');
    if (!(await lake.exists())) reporter.note(`Nothing has been ingested into ${config.lake} yet.`);
    const data = await readReport(lake, period);
    const html = await renderReport(data);
    await save(flags.output, html);

    const [listed, total] = [data.groups.items.length, data.groups.total];
    const bytes = Buffer.byteLength(html);
    const groups =
      listed < total
        ? `the ${grouped(listed)} most urgent of ${plural(total, 'group')}; --from and --to reach the rest`
        : plural(total, 'group');
    print(
      { file: resolve(flags.output), bytes, listed_groups: listed, funnel: data.funnel },
      () => `Wrote ${flags.output} (${grouped(Math.ceil(bytes / 1000))} kB): ${groups}.`,
    );
  },
});

async function save(file: string, html: string): Promise<void> {
  try {
    await writeFile(file, html);
  } catch (error) {
    const code = codeOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR')
      throw new UsageError(`Cannot write ${file}: there is no folder ${dirname(file)}. Create it, or change --output.`);
    if (code === 'EISDIR') throw new UsageError(`Cannot write ${file}: it is a folder. Give --output a file's name.`);
    throw fileFailure('write', file, error);
  }
}
