import { Option } from 'commander';
import { review } from '../operations/review/index.js';
import { defineCommand } from './command.js';
import { countOption } from './flags.js';
import { describeReview } from './output/review.js';
import { type RangeFlags, rangeOptions, readRange } from './time-flags.js';

export default defineCommand<RangeFlags & { since?: string; until?: string; limit: number }>({
  name: 'review',
  summary: "say which alert rules waste people's time, and what a change to each would have saved",
  options: [
    ...rangeOptions('only episodes that were firing'),
    new Option('--since <TIME>', 'the same as --from').conflicts('from'),
    new Option('--until <TIME>', 'the same as --to').conflicts('to'),
    countOption('--limit <N>', 'how many rules to list; --json has all', 20),
  ],
  settings: ['review'],
  examples: ['alertpipe review', 'alertpipe review --since 30d --working-timezone Europe/Berlin'],

  async run({ lake, config, print }, _, { from, to, since, until, limit }) {
    const names = [since === undefined ? '--from' : '--since', until === undefined ? '--to' : '--until'] as const;
    const result = await review(lake, { period: readRange({ from: from ?? since, to: to ?? until }, config, names) });
    print(result, () => describeReview(result, limit));
  },
});
