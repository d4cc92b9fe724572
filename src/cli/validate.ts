import { findConfigFile } from '../config/load.js';
import { UsageError } from '../support/errors.js';
import { plural } from '../support/text.js';
import { defineCommand, EXIT } from './command.js';
import { displayPath } from './output/run.js';

export default defineCommand<{ config?: string; param?: string[] }>({
  name: 'validate',
  summary: 'check the config, its SQL and its rules, without processing data',
  arguments: [['[FILE]', 'the config (default: alertpipe.yaml)']],
  standalone: true,
  readsOwnConfig: true,
  takesParams: true,
  examples: ['alertpipe validate', 'alertpipe validate team/alertpipe.yaml --param workspace=w1'],

  async run({ print, reporter, signal }, [given], flags) {
    const file = given ?? flags.config ?? findConfigFile(process.env, process.cwd());
    if (!file)
      throw new UsageError('There is no alertpipe.yaml here. Name a file, or write one with `alertpipe init`.');
    const { validate } = await import('../operations/validate.js');
    const result = await validate(file, flags.param, { reporter, signal });
    const { problems, tables, expectations } = result;
    const lines =
      problems.length > 0
        ? [
            ...problems.map((line) => line.replace(/^.*?(?=:\d+: )/, displayPath)),
            '',
            `${plural(problems.length, 'problem')}.`,
          ]
        : [
            `${displayPath(result.file)} is valid: ${plural(tables.length, 'table')}, ${plural(expectations, 'expectation')}.`,
            ...tables.map(({ name, reads }) => `  ${name}${reads.length > 0 ? ` ← ${reads.join(', ')}` : ''}`),
          ];
    print({ valid: problems.length === 0, ...result }, () => lines.join('\n'));
    return problems.length > 0 ? EXIT.usage : EXIT.done;
  },
});
