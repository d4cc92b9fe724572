import { Option } from 'commander';
import { buildDeclared } from '../operations/build.js';
import { isPartial } from '../pipeline/run.js';
import { parseDuration } from '../support/duration.js';
import { UsageError } from '../support/errors.js';
import { ALL_TIME } from '../support/ranges.js';
import { defineCommand, EXIT } from './command.js';
import { describeTables, reportProblems } from './output/run.js';
import { WRITER_SETTINGS } from './stages.js';

export default defineCommand<{ lookback?: string; fullRefresh?: boolean }>({
  name: 'build',
  summary: 'bring your own tables and lookups up to date, and nothing else',
  arguments: [['[TABLE...]', 'only these, and those of your own that they read']],
  options: [
    new Option(
      '--lookback <TIME>',
      'load only this much time before now, such as 30d or 30m; a later run loads the rest',
    ),
    new Option('--full-refresh', 'recompute even what has not changed'),
  ],
  settings: WRITER_SETTINGS,
  takesParams: true,
  examples: ['alertpipe build', 'alertpipe build messages --lookback 30d --param workspace=w1'],

  async run({ lake, print, reporter }, names, { lookback, fullRefresh }) {
    const length = lookback === undefined ? Number.POSITIVE_INFINITY : parseDuration(lookback);
    if (!length)
      throw new UsageError(`--lookback must be a duration with a unit, such as 30d or 30m, not "${lookback}".`);
    const notBefore = Math.max(0, Date.now() - length);
    const summary = await buildDeclared(lake, names, { notBefore, forced: fullRefresh ? [ALL_TIME] : [] });
    reportProblems(reporter, summary);
    print(summary, () => describeTables(summary.tables).join('\n'));
    return isPartial(summary) ? EXIT.partial : EXIT.done;
  },
});
