import { type Range, widen } from '../../support/ranges.js';
import { deploymentEvents } from '../../tables/deployments/evidence.js';
import { goldDeployments, SAME_ROLLOUT } from '../../tables/deployments/gold-deployments.js';
import { type Source, scanEvents } from './scope.js';

/** A query for the deployments, reported and noticed, in these times or a few more. */
export async function scanDeployments(source: Source, times: readonly Range[]): Promise<string> {
  const { lake, engine } = source;
  const reports = await scanEvents(source, times, 'deployment');
  const rollouts = await lake.table(goldDeployments).scanLatest(engine, widen(times, SAME_ROLLOUT, 0));
  return deploymentEvents(engine.dialect, `(${reports})`, `(${rollouts})`);
}
