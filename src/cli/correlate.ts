import { defineCommand } from './command.js';
import { recomputeOptions, runStage, type StageFlags, WRITER_SETTINGS } from './stages.js';

export default defineCommand<StageFlags>({
  name: 'correlate',
  summary: 'attach evidence and suspects to each alert, and group them into outages, in Gold',
  options: recomputeOptions(),
  settings: ['correlate', 'groups', ...WRITER_SETTINGS],
  examples: ['alertpipe correlate --lookback 2h --isolate-hosts'],
  takesParams: true,
  run: (context, _, flags) => runStage(context, 'correlate', [], flags),
});
