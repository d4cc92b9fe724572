import type { Config } from '../config/config.js';
import type { Lake } from '../lake/lake.js';
import { UsageError } from '../support/errors.js';

/** Adds the tables that the config declares to the lake's catalog, from their files as they are now. Throws every problem at once. */
export async function loadDeclarations(lake: Lake): Promise<void> {
  if (!hasDeclarations(lake.config)) return;
  const { resolveDeclarations } = await import('./resolve.js');
  const { catalog, problems } = await resolveDeclarations(lake);
  if (problems.length > 0) throw new UsageError(problems.join('\n'));
  lake.declare(catalog);
}

export function hasDeclarations({ tables, dimensions, expectations, context, lookups }: Config): boolean {
  return [tables, dimensions, expectations, context, lookups].some((section) => Object.keys(section).length > 0);
}
