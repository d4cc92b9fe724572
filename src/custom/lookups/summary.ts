import type { LookupSummary } from '../../lake/summary.js';
import { grouped, plural } from '../../support/text.js';

export const NOTHING_DUE: LookupSummary = { fetched: 0, failed: 0, waiting: 0, first_error: null, stopped: null };

export function describeLookup(name: string, { fetched, failed, waiting }: LookupSummary): string {
  const counts = Object.entries({ fetched, failed, 'left for a later run': waiting }).filter(([, count]) => count > 0);
  return `${name}: ${counts.map(([what, count]) => `${grouped(count)} ${what}`).join(', ')}.`;
}

export function lookupProblem(name: string, { failed, first_error, stopped }: LookupSummary): string | undefined {
  if (stopped) return `The lookup ${name} stopped. ${stopped}`;
  if (failed === 0) return undefined;
  return `The lookup ${name} failed for ${plural(failed, 'key')} (see the table ${name}_errors). The first: ${first_error}`;
}
