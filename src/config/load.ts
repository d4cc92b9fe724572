import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { UsageError } from '../support/errors.js';
import { type Config, defaultConfig } from './config.js';
import { withParams } from './custom-params.js';
import { assign, flagName, SETTINGS } from './settings.js';

export interface ConfigSources {
  file?: string;
  /** By flag name, such as `{ 'llm-url': '…' }`. */
  flags?: Record<string, unknown>;
  /** `NAME=VALUE` texts, as `--param` takes them. */
  params?: readonly string[];
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

/** Precedence, highest first: flags, environment variables, the config file, the defaults. */
export async function loadConfig({
  file,
  flags = {},
  params = [],
  env = {},
  cwd = process.cwd(),
}: ConfigSources = {}): Promise<Config> {
  let config = defaultConfig();
  config.lake = resolve(cwd, config.lake);
  if (file !== undefined) {
    const [{ readDocument }, { applyDocument }] = await Promise.all([import('./document.js'), import('./file.js')]);
    config = applyDocument(config, await readDocument(resolve(cwd, file)), [], dirname(resolve(cwd, file)));
  }
  for (const setting of SETTINGS) {
    const name = flagName(setting);
    if (name === undefined) continue;
    const variable = variableName(name);
    const [source, value] =
      flags[name] === undefined ? [variable, env[variable] || undefined] : [`--${name}`, flags[name]];
    if (value === undefined) continue;
    const text = String(value).trim();
    const error = assign(config, setting, setting.kind.fromText?.(text) ?? text, cwd);
    if (error) throw new UsageError(`${source} ${error}`);
  }
  return params.length > 0 ? withParams(config, params) : config;
}

export function variableName(flag: string): string {
  return `ALERTPIPE_${flag.toUpperCase().replaceAll('-', '_')}`;
}

/** The config file that applies when no flag names one. */
export function findConfigFile(env: NodeJS.ProcessEnv, cwd: string): string | undefined {
  const usual = ['alertpipe.yaml', 'alertpipe.yml', 'alertpipe.json'];
  return env.ALERTPIPE_CONFIG || usual.find((name) => existsSync(join(cwd, name)));
}
