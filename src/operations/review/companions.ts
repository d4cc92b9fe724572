/**
 * Finds the rules that only ever fire together with another, and what inhibiting them would have saved.
 *
 * Episodes are never paired off, which would be quadratic in a storm. Instead each is matched with the last source
 * episode that had begun, which carries the latest end of all those before it.
 */
import type { Engine } from '../../engine/engine.js';
import type { InhibitionChange } from './types.js';

/** Fewer episodes than this may coincide by chance. */
const LEAST_EPISODES = 3;
/** So may anything with a rule that fires for more of the time than this. */
const MOST_SOURCE_SHARE = 0.5;
/** What stands in for labels where an alert did not come with Prometheus's. */
const FIELDS = ['application_id', 'host_id', 'cluster', 'namespace', 'environment'];

/** Alerts of two clusters or environments are never together. */
const PLACE = "concat(cluster, '/', environment)";

export interface Companion extends InhibitionChange {
  /** The source is at least as severe, so it may inhibit the rule. */
  may_inhibit: boolean;
}

export async function findCompanions(engine: Engine): Promise<Companion[]> {
  if ((await materializeCandidates(engine)) === 0) return [];
  await materializeLabels(engine);
  await materializeEqualLabels(engine);
  const withValues = (side: 'rule_id' | 'source_id') => `
    select
      pair_id, episode_id, start_at, until, is_resolved, place,
      list_transform(equal, lambda name: coalesce(label_values[name], '')) as equal_values
    from review_equal as pairs
    join review_labelled as episodes on episodes.rule_id = pairs.${side}`;
  await engine.materialize('review_targets', withValues('rule_id'));
  await engine.materialize('review_sources', withValues('source_id'));
  const matched = (time: string, ...keys: string[]) =>
    withSourceUntil('review_targets', 'review_sources', ['pair_id', 'equal_values', ...keys], time);
  const rows = await engine.rows<Omit<Companion, 'equal'> & { equal: string }>(`
    with together as (
      select pair_id from (${matched('until', 'place')}) group by pair_id having bool_and(${OVERLAPS})
    ),
    -- An alert that begins before its source, or outlasts it, is still sent.
    covered as (
      select pair_id, count(*) filter (is_resolved and source_until >= until and source_until > start_at) as saved
      from (${matched('start_at')})
      group by pair_id
    )
    select 'inhibition' as kind, rule_id, source_id, saved, to_json(equal) as equal, may_inhibit
    from review_equal join together using (pair_id) join covered using (pair_id)
    order by pair_id`);
  return rows.map((row) => ({ ...row, equal: JSON.parse(row.equal) }));
}

const OVERLAPS = 'coalesce(source_until >= start_at, false)';

/** The rows of `targets`, each with the latest end of the `sources` that share its `keys` and began by its `time`. */
function withSourceUntil(targets: string, sources: string, keys: string[], time: string): string {
  return `
    select targets.*, source_until
    from ${targets} as targets
    asof left join (
      select *, max(until) over (partition by ${keys.join(', ')} order by start_at) as source_until from ${sources}
    ) as sources
      on ${keys.map((key) => `targets.${key} = sources.${key}`).join(' and ')} and targets.${time} >= sources.start_at`;
}

/** A few episodes of each rule are enough to rule out nearly every pair. */
function materializeCandidates(engine: Engine): Promise<number> {
  return engine.materialize(
    'review_candidates',
    `with placed as (
      select rule_id, episode_id, start_at, until, ${PLACE} as place from review_episodes
    ),
    sample as (
      select * from placed qualify row_number() over (partition by rule_id order by episode_id) <= 16
    ),
    pairs as (
      select target.rule_id, source.rule_id as source_id, source.severity_rank >= target.severity_rank as may_inhibit
      from review_rules as target, review_rules as source
      where target.rule_id <> source.rule_id
        and target.episodes >= ${LEAST_EPISODES}
        and source.firing_share <= ${MOST_SOURCE_SHARE}
    ),
    targets as (select * from pairs join sample using (rule_id)),
    sources as (select rule_id as source_id, place, start_at, until from placed)
    select row_number() over (order by rule_id, source_id) as pair_id, rule_id, source_id, may_inhibit
    from (${withSourceUntil('targets', 'sources', ['source_id', 'place'], 'until')})
    group by rule_id, source_id, may_inhibit
    having bool_and(${OVERLAPS})`,
  );
}

async function materializeLabels(engine: Engine): Promise<void> {
  const fields = `map {${FIELDS.map((field) => `'${field}': ${field}`).join(', ')}}`;
  await engine.materialize(
    'review_labelled',
    `select
      rule_id, episode_id, start_at, until, is_resolved, ${PLACE} as place,
      coalesce(from_json(labels, '"map(varchar, varchar)"'), map {}) as own_labels,
      case when has_alertname then own_labels else map_concat(${fields}, own_labels) end as label_values
    from review_episodes
    where rule_id in (select rule_id from review_candidates union select source_id from review_candidates)`,
  );
}

/** `equal` is every label on which each episode agreed with a source, which makes the inhibition as narrow as it can be. */
async function materializeEqualLabels(engine: Engine): Promise<void> {
  await engine.materialize(
    'review_equal',
    `with entries as (
      select rule_id, start_at, until, unnest(map_entries(label_values), recursive := true) from review_labelled
    ),
    labels as (
      select * from entries
      where value <> '' and key not in ('alertname', 'severity') and regexp_full_match(key, '[a-zA-Z_][a-zA-Z0-9_]*')
    ),
    targets as (select * from review_candidates join labels using (rule_id)),
    sources as (select rule_id as source_id, key, value, start_at, until from labels),
    agreed as (
      select pair_id, key
      from (${withSourceUntil('targets', 'sources', ['source_id', 'key', 'value'], 'until')})
      group by pair_id, key
      having bool_and(${OVERLAPS})
    )
    select review_candidates.*, coalesce(list(key order by key) filter (key is not null), []) as equal
    from review_candidates
    left join agreed using (pair_id)
    group by all`,
  );
}
