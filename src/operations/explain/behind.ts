import { loadDeclarations } from '../../custom/index.js';
import { builtWith } from '../../lake/built-with.js';
import { Lake } from '../../lake/lake.js';
import type { Stage } from '../../pipeline/stages.js';
import { planRefresh } from '../../refresh/plan.js';
import { overlaps, type Range, widen } from '../../support/ranges.js';
import { silverAlerts } from '../../tables/alerts/silver-alerts.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { platinumIncidents } from '../../tables/platinum/platinum-incidents.js';

const STEPS = [
  ['dedup', silverAlerts],
  ['correlate', goldIncidents],
  ['correlate', goldGroupMembers],
  ['correlate', goldIncidentGroups],
  ['analyze', platinumIncidents],
] as const;

/** Returns a function that names the first stage with unprocessed input in a time range, if there is one. */
export async function stagesBehind(lake: Lake): Promise<(times: Range) => Stage | null> {
  const built = new Lake(await builtWith(lake), lake);
  await loadDeclarations(built);
  const waiting: [Stage, Range[]][] = [];
  for (const [stage, table] of STEPS) {
    const { ranges, changedSettings } = await planRefresh(
      built,
      built.derived.find(({ name }) => name === table.name) ?? table,
    );
    // A table built with other settings is not behind: this command was just not given the same flags.
    if (changedSettings.length === 0) waiting.push([stage, widen(ranges, 0, built.config.dedup.window - 1)]);
  }
  return (times) => waiting.find(([, ranges]) => overlaps(ranges, times))?.[0] ?? null;
}
