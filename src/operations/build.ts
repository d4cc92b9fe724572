import { loadDeclarations } from '../custom/index.js';
import { RunFailure, type TableFailure } from '../lake/failure.js';
import type { Lake } from '../lake/lake.js';
import { healAndRun } from '../pipeline/heal.js';
import { recorded } from '../pipeline/health/log.js';
import type { RunSummary } from '../pipeline/stages.js';
import { type BuildOptions, isDeclared, stepsOf, withSources } from '../refresh/steps.js';
import { UsageError } from '../support/errors.js';
import { suggestion } from '../support/text.js';

/** Builds the tables that the config declares, or only `names` and the declared tables they read. No stage runs. */
export function buildDeclared(
  lake: Lake,
  names: readonly string[] = [],
  options: BuildOptions = {},
): Promise<RunSummary> {
  return recorded(lake, ['build'], async (run) => {
    await loadDeclarations(lake);
    const all = stepsOf(lake, options).filter(isDeclared);
    if (all.length === 0)
      throw new UsageError('The config declares no tables, dimensions or lookups. `alertpipe init` shows how.');
    const known = all.map(({ name }) => name);
    const unknown = names.find((name) => !known.includes(name));
    if (unknown !== undefined) {
      const help = suggestion(unknown, known) || ` It declares ${known.join(', ')}; run-all builds the built-in ones.`;
      throw new UsageError(`The config declares no table "${unknown}".${help}`);
    }
    const steps = withSources(
      all.filter(({ name }) => names.length === 0 || names.includes(name)),
      all,
    );
    const failures: TableFailure[] = [];
    const tables = await lake.writing('pipeline', (workspace) => healAndRun({ ...workspace, run }, steps, failures));
    if (failures.length > 0) throw new RunFailure(failures, { tables });
    return { tables };
  });
}
