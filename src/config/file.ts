import type { Config } from './config.js';
import { type Problem, type SourceDocument, schemaProblems, throwProblems } from './document.js';
import { configSchema } from './schema.js';
import { assign, SETTINGS, valueAt } from './settings.js';

/** Checks the settings found at `at` in a document, and lays them over `base`. Their paths start from `folder`. */
export function applyDocument(base: Config, document: SourceDocument, at: string[], folder: string): Config {
  const { config, problems } = readSettings(base, document, at, folder);
  throwProblems(document, problems);
  return config;
}

/** As much of the settings as is sound, and what is wrong with the rest. */
export function readSettings(base: Config, document: SourceDocument, at: string[], folder: string) {
  const content = (at.length > 0 ? valueAt(document.value, at.join('.')) : document.value) ?? {};
  const problems = schemaProblems(content, configSchema());
  const config: Config = { ...structuredClone(base), origin: { file: document.file, at } };
  for (const setting of SETTINGS) {
    const place = setting.key.split('.');
    const wellFormed = soundPart(valueAt(content, setting.key), place, problems);
    if (wellFormed === undefined) continue;
    for (const { path, message } of setting.kind.problems?.(wellFormed) ?? [])
      problems.push({ path: [...place, ...path], message });
    const fault = assign(config, setting, soundPart(wellFormed, place, problems) ?? wellFormed, folder);
    if (fault) problems.push({ path: place, message: `${setting.key} ${fault}` });
  }
  return { config, problems: problems.map(({ path, message }): Problem => ({ path: [...at, ...path], message })) };
}

/** A map without its faulty entries. Any other value with a fault is undefined. */
function soundPart(value: unknown, place: readonly string[], problems: readonly Problem[]): unknown {
  const faulty = problems.flatMap(({ path }) =>
    place.every((name, at) => path[at] === name) ? [path[place.length]] : [],
  );
  if (faulty.length === 0) return value;
  if (faulty.includes(undefined) || Array.isArray(value)) return undefined;
  return Object.fromEntries(Object.entries(value as object).filter(([name]) => !faulty.includes(name)));
}
