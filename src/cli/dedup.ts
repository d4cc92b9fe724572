import { defineCommand } from './command.js';
import { recomputeOptions, runStage, type StageFlags, WRITER_SETTINGS } from './stages.js';

export default defineCommand<StageFlags>({
  name: 'dedup',
  summary: 'deduplicate repeated firings into one row for each alert and window, in Silver',
  options: recomputeOptions(),
  settings: ['dedup', ...WRITER_SETTINGS],
  examples: ['alertpipe dedup --window 10m'],
  takesParams: true,
  run: (context, _, flags) => runStage(context, 'dedup', [], flags),
});
