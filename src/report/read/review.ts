import { reviewOn } from '../../operations/review/index.js';
import { LIMITS, type RuleReviews } from '../data.js';
import type { Source } from './scope.js';

export async function readReview({ lake, engine, period }: Source): Promise<RuleReviews> {
  const { rules, episodes, together, outages, working_time, notes } = await reviewOn(lake, engine, period);
  return {
    total: rules.length,
    items: rules.slice(0, LIMITS.rules).map((rule) => ({
      name: rule.rule,
      episodes: rule.episodes,
      saved: rule.advice?.episodes_saved ?? 0,
      medianLength: rule.median_seconds,
      flaps: rule.flaps,
      outOfHours: rule.out_of_hours_share,
      alwaysFires: rule.always_fires,
      onlyFiresWith: rule.only_fires_with,
      advice: rule.advice?.text ?? null,
      inhibition: rule.advice?.kind === 'inhibition' ? rule.advice.yaml : null,
      rejected: rule.rejected?.text ?? null,
    })),
    episodes,
    saved: together.episodes_saved,
    outages,
    unannounced: together.unannounced_outages,
    workingTime: `${working_time.hours} ${working_time.timezone}, on ${working_time.days.join(', ')}`,
    notes,
  };
}
