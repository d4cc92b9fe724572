import type { Option } from 'commander';
import type { Config } from '../config/config.js';
import type { Lake } from '../lake/lake.js';
import type { Reporter } from '../support/reporter.js';

export const EXIT = { done: 0, failed: 1, usage: 2, partial: 3 } as const;

export interface Context {
  config: Config;

  lake: Lake;
  reporter: Reporter;
  /** Aborted by Ctrl-C or SIGTERM. */
  signal: AbortSignal;
  json: boolean;
  /** Writes the summary under `--json`, and otherwise the text. */
  print(summary: unknown, text: () => string): void;
}

export interface CommandDefinition<Flags> {
  name: string;
  summary: string;
  arguments?: [name: string, help: string][];
  options?: Option[];
  /** Config keys, or whole sections, whose flags the command takes. */
  settings?: string[];
  /** The command opens no lake, and takes settings only from a file that `--config` names. */
  standalone?: boolean;
  /** The command handles `--config` itself, so its context holds the default settings. */
  readsOwnConfig?: boolean;
  /** The command accepts `--param`. */
  takesParams?: boolean;
  examples?: string[];
  /** Resolves to the exit status. */
  run(context: Context, args: string[], flags: Flags): Promise<number | undefined> | Promise<void>;
}

export function defineCommand<Flags = Record<string, unknown>>(definition: CommandDefinition<Flags>) {
  return definition as CommandDefinition<never>;
}
