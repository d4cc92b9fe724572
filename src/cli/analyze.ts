import { defineCommand } from './command.js';
import { recomputeOptions, runStage, type StageFlags, WRITER_SETTINGS } from './stages.js';

export default defineCommand<StageFlags>({
  name: 'analyze',
  summary: 'explain each incident by rules or with a model, in Platinum',
  options: recomputeOptions(),
  settings: ['analyze', ...WRITER_SETTINGS],
  examples: ['alertpipe analyze --model qwen3:8b --limit 20', 'alertpipe analyze --notify "$SLACK_WEBHOOK_URL"'],
  takesParams: true,
  run: (context, _, flags) => runStage(context, 'analyze', [], flags),
});
