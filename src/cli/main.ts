import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { Command, CommanderError, Option } from 'commander';
import { defaultConfig } from '../config/config.js';
import type { Setting } from '../config/kinds.js';
import { findConfigFile, loadConfig } from '../config/load.js';
import { flagName, SETTINGS, valueAt } from '../config/settings.js';
import { RunFailure } from '../lake/failure.js';
import { Lake } from '../lake/lake.js';
import { fileFailure } from '../storage/failure.js';
import { isS3 } from '../storage/s3/address.js';
import { AlertpipeError, codeOf, messageOf, UsageError } from '../support/errors.js';
import { printable } from '../support/text.js';
import { type CommandDefinition, type Context, EXIT } from './command.js';
import { toJson } from './output/json.js';
import { reportProblems } from './output/run.js';
import { TerminalReporter } from './output/terminal.js';

/** In the order of `--help`. */
const COMMANDS = {
  'run-all': () => import('./run-all.js'),
  ingest: () => import('./ingest.js'),
  dedup: () => import('./dedup.js'),
  correlate: () => import('./correlate.js'),
  analyze: () => import('./analyze.js'),
  build: () => import('./build.js'),
  receive: () => import('./receive.js'),
  incidents: () => import('./incidents.js'),
  show: () => import('./show.js'),
  report: () => import('./report.js'),
  review: () => import('./review.js'),
  explain: () => import('./explain.js'),
  feedback: () => import('./feedback.js'),
  backtest: () => import('./backtest.js'),
  query: () => import('./query.js'),
  export: () => import('./export.js'),
  status: () => import('./status.js'),
  history: () => import('./history.js'),
  maintain: () => import('./maintain.js'),
  erase: () => import('./erase.js'),
  init: () => import('./init.js'),
  validate: () => import('./validate.js'),
  generate: () => import('./generate.js'),
  replay: () => import('./replay.js'),
};

/** Resolves to the exit status. */
export async function main(argv: string[]): Promise<number> {
  const reporter = new TerminalReporter(process.stderr);
  const signal = abortOnSignals();
  // EPIPE is no failure: a reader such as `head` may close the pipe early.
  process.stdout.on(
    'error',
    (error) => codeOf(error) !== 'EPIPE' && reporter.warn(`cannot write the output: ${messageOf(error)}`),
  );
  let status: number = EXIT.done;
  try {
    const program = describeProgram();
    const all = Object.entries(COMMANDS);
    const named = all.filter(([name]) => name === argv[0]);
    for (const [, load] of named.length > 0 ? named : all) {
      const definition = (await load()).default as CommandDefinition<unknown>;
      const command = register(program, definition);
      command.action(async () => {
        const context = await contextOf(command, definition, reporter, signal);
        status = (await definition.run(context, command.args, command.opts())) ?? EXIT.done;
      });
    }
    await program.parseAsync(argv, { from: 'user' });
  } catch (error) {
    status = reportFailure(error, reporter, signal, argv.includes('--json'));
  }
  reporter.clear();
  return signal.aborted && status !== EXIT.done ? 128 + (signal.reason as Interruption).signalNumber : status;
}

function describeProgram(): Command {
  const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));
  return new Command('alertpipe')
    .description(`${description}.`)
    .version(version)
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .addHelpText('after', '\nTo try it: alertpipe run-all --demo')
    .exitOverride();
}

function settingsOf({ settings = [], standalone }: CommandDefinition<unknown>): Setting[] {
  if (standalone) return [];
  return SETTINGS.filter(
    ({ key, flag }) => flag && ['lake', 's3', ...settings].some((name) => `${key}.`.startsWith(`${name}.`)),
  );
}

function register(program: Command, definition: CommandDefinition<unknown>): Command {
  const command = program.command(definition.name).description(definition.summary);
  for (const [name, help] of definition.arguments ?? []) command.argument(name, help);
  for (const option of definition.options ?? []) command.addOption(option);
  if (definition.takesParams) {
    const gather = (value: string, earlier: string[] = []) => [...earlier, value];
    command.option('--param <NAME=VALUE>', 'a value for $NAME in your SQL; may be repeated', gather);
  }
  command
    .option('--json', 'print one JSON summary')
    .option(
      '--config <FILE>',
      `settings, in YAML or JSON${definition.standalone ? '' : ' (default: alertpipe.yaml, if present)'}`,
    );
  for (const { key, flag = '', kind, help } of settingsOf(definition)) {
    const fallback = valueAt(defaultConfig(), key);
    const shown =
      fallback === undefined || fallback === false ? '' : ` (default: ${kind.show?.(fallback) ?? fallback})`;
    command.addOption(
      repeatable(new Option(flag, help + shown), kind).helpGroup(
        'Settings (also in the config file, or as ALERTPIPE_* variables):',
      ),
    );
  }
  if (definition.examples) command.addHelpText('after', `\nExamples:\n  ${definition.examples.join('\n  ')}`);
  return command;
}

/** A flag that takes a list adds to it when it is given again. */
function repeatable(option: Option, { schema }: Setting['kind']): Option {
  const isList = 'type' in schema && schema.type === 'array';
  return isList ? option.argParser((value, earlier?: string) => (earlier ? `${earlier},${value}` : value)) : option;
}

async function contextOf(
  command: Command,
  definition: CommandDefinition<unknown>,
  reporter: TerminalReporter,
  signal: AbortSignal,
): Promise<Context> {
  const options = command.opts();
  const flags = settingsOf(definition).map((setting) => [
    flagName(setting),
    options[new Option(setting.flag ?? '').attributeName()],
  ]);
  const file = options.config ?? (definition.standalone ? undefined : findConfigFile(process.env, process.cwd()));
  const config = await loadConfig({
    file: definition.readsOwnConfig ? undefined : file,
    params: options.param,
    flags: Object.fromEntries(flags),
    env: definition.standalone ? {} : process.env,
  });
  if (isS3(config.lake)) requireLocalLanding(definition.name, options, config.lake);
  const json = options.json === true;
  return {
    config,

    lake: new Lake(config, { reporter, signal }),
    reporter,
    signal,
    json,
    print(summary, text) {
      reporter.clear();
      process.stdout.write(`${json ? toJson(summary, 2) : printable(text())}\n`);
    },
  };
}

function requireLocalLanding(name: string, { output, list }: Record<string, unknown>, lake: string): void {
  if (name !== 'receive' && (name !== 'generate' || output || list)) return;
  const [flag, folder] = name === 'receive' ? ['--lake DIR', 'DIR/landing'] : ['--output DIR/', 'DIR'];
  throw new UsageError(
    `${name} writes to a local folder, and ${lake} is on S3. Give it ${flag}, and read that with \`alertpipe run-all ${folder} --lake ${lake}\`.`,
  );
}

class Interruption extends AlertpipeError {
  constructor(readonly signalNumber: number) {
    super('Interrupted. What was committed is kept; run again to continue.');
  }
}

/** The first signal asks for a clean stop. The second ends the process as usual, which is safe too. */
function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM'] as const)
    process.once(name, () => controller.abort(new Interruption(constants.signals[name])));
  return controller.signal;
}

function reportFailure(thrown: unknown, reporter: TerminalReporter, signal: AbortSignal, json: boolean): number {
  if (thrown instanceof CommanderError) return thrown.exitCode === 0 ? EXIT.done : EXIT.usage;
  if (codeOf(thrown) === 'EPIPE') return EXIT.done;
  const { syscall, path } = thrown as NodeJS.ErrnoException;
  const error = signal.aborted ? signal.reason : syscall ? fileFailure(syscall, path ?? 'a file', thrown) : thrown;
  const isExpected = error instanceof AlertpipeError;
  const message = isExpected
    ? error.message
    : `unexpected failure: ${messageOf(error)}\nALERTPIPE_DEBUG=1 shows where.`;
  if (error instanceof RunFailure) reportProblems(reporter, error.summary);
  reporter.note(`error: ${message}`);
  if (process.env.ALERTPIPE_DEBUG && thrown instanceof Error) reporter.note(thrown.stack ?? '');
  if (json)
    process.stdout.write(`${toJson({ error: message, ...(error instanceof RunFailure && error.summary) }, 2)}\n`);
  return error instanceof UsageError ? EXIT.usage : EXIT.failed;
}
