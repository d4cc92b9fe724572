import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, parse, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';

export const SHIPPED_FOLDER = fileURLToPath(new URL('../../scenarios', import.meta.url));
const LOCAL_FOLDER = 'scenarios';
/** A folder with this file is one scenario, so that its other YAML files are not taken for more. */
const FOLDER_SCENARIO = 'scenario.yaml';

export function scenarioName(file: string): string {
  return basename(file) === FOLDER_SCENARIO ? basename(dirname(resolve(file))) : parse(file).name;
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** Scenario files for files, folders and names. With none: all of ./scenarios, or else all that are shipped. */
export function findScenarios(wanted: readonly string[]): string[] {
  const files = (wanted.length > 0 ? wanted : searchedFolders().slice(0, 1)).flatMap(filesOf);
  return [...new Map(files.map((file) => [resolve(file), file])).values()];
}

/** One file for each name that `findScenarios` knows. A local scenario hides a shipped one of its name. */
export function namedScenarios(): Map<string, string> {
  const named = new Map<string, string>();
  for (const file of searchedFolders().flatMap(filesIn)) {
    if (!named.has(scenarioName(file))) named.set(scenarioName(file), file);
  }
  return named;
}

function searchedFolders(): string[] {
  return [LOCAL_FOLDER, SHIPPED_FOLDER].filter(isFolder);
}

function filesOf(wanted: string): string[] {
  if (existsSync(wanted) && !isFolder(wanted)) return [wanted];
  const inFolder = isFolder(wanted) ? filesIn(wanted) : undefined;
  if (inFolder?.length) return inFolder;
  const named = namedScenarios();
  const file = named.get(wanted);
  if (file) return [file];
  if (inFolder) throw new UsageError(`${wanted}: no scenario in this folder. Add a .yaml file, or name a scenario.`);
  const names = [...named.keys()];
  const help = suggestion(wanted, names) || ` Give a path, or one of: ${names.join(', ')}.`;
  throw new UsageError(`${wanted}: no such scenario, file or folder.${help}`);
}

function filesIn(folder: string): string[] {
  if (existsSync(join(folder, FOLDER_SCENARIO))) return [join(folder, FOLDER_SCENARIO)];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !/^(\.|node_modules$|alertpipe\.ya?ml$)/.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) return filesIn(path);
      return /\.ya?ml$/i.test(path) ? [path] : [];
    });
}
