import { defineCommand } from './command.js';
import { recomputeOptions, runStage, type StageFlags, WRITER_SETTINGS } from './stages.js';

export default defineCommand<StageFlags>({
  name: 'correlate',
  summary: 'attach deployments, errors and metrics to each alert, in Gold',
  options: recomputeOptions(),
  settings: ['correlate', ...WRITER_SETTINGS],
  examples: ['alertpipe correlate --lookback 2h --isolate-hosts'],
  run: (context, _, flags) => runStage(context, 'correlate', [], flags),
});
