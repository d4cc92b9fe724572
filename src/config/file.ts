import type { Config } from './config.js';
import { type SourceDocument, schemaProblems, throwProblems } from './document.js';
import { configSchema } from './schema.js';
import { assign, SETTINGS, valueAt } from './settings.js';

/** Checks the settings found at `at` in a document, and lays them over `base`. Their paths start from `folder`. */
export function applyDocument(base: Config, document: SourceDocument, at: string[], folder: string): Config {
  const content = (at.length > 0 ? valueAt(document.value, at.join('.')) : document.value) ?? {};
  const problems = schemaProblems(content, configSchema());
  const config = structuredClone(base);
  for (const setting of SETTINGS) {
    const value = valueAt(content, setting.key);
    if (value === undefined || problems.some(({ path }) => `${path.join('.')}.`.startsWith(`${setting.key}.`)))
      continue;
    const fault = assign(config, setting, value, folder);
    const place = setting.key.split('.');
    if (fault) problems.push({ path: place, message: `${setting.key} ${fault}` });
    for (const { path, message } of setting.kind.problems?.(value) ?? [])
      problems.push({ path: [...place, ...path], message });
  }
  throwProblems(
    document,
    problems.map(({ path, message }) => ({ path: [...at, ...path], message })),
  );
  return config;
}
