import { grouped, plural } from '../../support/text.js';

/** Counts of keys, in one run. */
export interface LookupSummary {
  fetched: number;
  failed: number;
  /** Left for a later run by the limit or a stop. */
  waiting: number;
  first_error: string | null;
  /** Why the API was not asked to the end. */
  stopped: string | null;
}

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
