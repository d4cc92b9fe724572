import { Option } from 'commander';
import { findConfigFile } from '../config/load.js';
import { UsageError } from '../support/errors.js';
import { plural, printable } from '../support/text.js';
import { defineCommand, EXIT } from './command.js';
import { describeRouteTest, displayPlace } from './output/routes.js';
import { displayPath } from './output/run.js';

export default defineCommand<{ config?: string; param?: string[]; label?: string[]; expect?: string }>({
  name: 'validate',
  summary: 'check the config, its SQL, rules and routes, without processing data',
  arguments: [['[FILE]', 'the config (default: alertpipe.yaml)']],
  options: [
    new Option('--label <NAME=VALUE>', 'show where an alert with this label would go; repeat for each label').argParser(
      (pair, earlier: string[] = []) => [...earlier, pair],
    ),
    new Option('--expect <NAMES>', 'exit with 1 unless it goes to just these destinations, such as pager,chat or ""'),
  ],
  standalone: true,
  readsOwnConfig: true,
  takesParams: true,
  examples: [
    'alertpipe validate',
    'alertpipe validate team/alertpipe.yaml --param workspace=w1',
    'alertpipe validate --label severity=critical --label namespace=shop --expect pager',
  ],

  async run({ print, reporter, signal }, [given], flags) {
    const file = given ?? flags.config ?? findConfigFile(process.env, process.cwd());
    if (!file)
      throw new UsageError('There is no alertpipe.yaml here. Name a file, or write one with `alertpipe init`.');
    if (flags.expect !== undefined && !flags.label)
      throw new UsageError('--expect needs an alert to route. Describe one with --label NAME=VALUE.');
    const { validate } = await import('../operations/validate.js');
    const result = await validate(file, flags.param, { reporter, signal, labels: flags.label });
    const { problems, tables, expectations, warnings, destinations, routing } = result;
    const lines =
      problems.length > 0
        ? [...problems.map(displayPlace), '', `${plural(problems.length, 'problem')}.`]
        : [
            `${displayPath(result.file)} is valid: ${plural(tables.length, 'table')}, ${plural(expectations, 'expectation')}.`,
            ...tables.map(({ name, reads }) => `  ${name}${reads.length > 0 ? ` ← ${reads.join(', ')}` : ''}`),
            ...destinations.map(
              ({ name, format, problem }) => `Destination ${name} (${format})${problem ? `: ${problem}` : ''}`,
            ),
            ...(routing ? ['', ...describeRouteTest(routing).map(printable)] : []),
          ];
    print({ valid: problems.length === 0, ...result }, () => lines.join('\n'));
    for (const warning of warnings) reporter.warn(displayPlace(warning));
    if (problems.length > 0) return EXIT.usage;
    if (flags.expect === undefined) return EXIT.done;
    const [wanted, found] = [listed(flags.expect.split(',')), listed(routing?.destinations ?? [])];
    if (wanted === found) return EXIT.done;
    reporter.note(`Expected ${wanted}, but found ${found}.`);
    return EXIT.failed;
  },
});

function listed(names: readonly string[]): string {
  return [...new Set(names.map((name) => name.trim()).filter(Boolean))].sort().join(', ') || 'no destination';
}
