/**
 * Picks at most one change for each rule. Rules are taken in order of what they could save, and each change is judged
 * on top of those already picked. So the advice is safe as a whole, and so is any part of it.
 */
import { type CriticalOutages, countAtRisk } from './outages.js';
import type { Change, Rule } from './types.js';

/** A change that saves less is not worth anyone's time. */
const WORTHWHILE = { episodes: 3, share: 0.1 };
/** A milder change is preferred if it saves this share of what the best one does. */
const NEARLY = 0.9;
/** Mildest first: only `for` delays or hides an outage. */
const KINDS = ['inhibition', 'keep_firing_for', 'for'];

export interface Choices {
  advised: Map<number, Change>;
  rejected: Map<number, { change: Change; atRisk: number }>;
}

export function chooseChanges(
  rules: readonly Rule[],
  changes: readonly Change[],
  outages: readonly CriticalOutages[],
): Choices {
  const { advised, rejected }: Choices = { advised: new Map(), rejected: new Map() };
  const byRule = rules.map(({ rule_id, episodes }) => {
    const least = Math.max(WORTHWHILE.episodes, episodes * WORTHWHILE.share);
    return { rule_id, options: changes.filter((change) => change.rule_id === rule_id && change.saved >= least) };
  });
  byRule.sort((one, other) => mostSaved(other.options) - mostSaved(one.options));
  for (const { rule_id, options } of byRule) {
    const involved = outages.filter(({ announcers }) => announcers.some((each) => each.rule_id === rule_id));
    const riskOf = (change: Change) => countAtRisk(involved, (id) => (id === rule_id ? change : advised.get(id)));
    const possible = options.filter((change) => keepsSourcesWhole(change, [...advised.values()]));
    const safe = preferred(possible.filter((change) => riskOf(change) === 0));
    if (safe) advised.set(rule_id, safe);
    const best = preferred(possible);
    if (best && best.saved > (safe?.saved ?? 0) && riskOf(best) > 0)
      rejected.set(rule_id, { change: best, atRisk: riskOf(best) });
  }
  return { advised, rejected };
}

const mostSaved = (changes: readonly Change[]) => Math.max(0, ...changes.map(({ saved }) => saved));

function preferred(changes: readonly Change[]): Change | undefined {
  const enough = mostSaved(changes) * NEARLY;
  const reach = (change: Change) => (change.kind === 'inhibition' ? -change.equal.length : change.seconds);
  return changes
    .filter(({ saved }) => saved >= enough)
    .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || reach(a) - reach(b) || b.saved - a.saved)[0];
}

/** A rule that inhibits another must go on being sent, and as early as it was. That also rules out circles. */
function keepsSourcesWhole(change: Change, advised: readonly Change[]): boolean {
  const undermines = (one: Change, other: Change) =>
    other.kind === 'inhibition' && other.source_id === one.rule_id && one.kind !== 'keep_firing_for';
  return !advised.some((earlier) => undermines(change, earlier) || undermines(earlier, change));
}
