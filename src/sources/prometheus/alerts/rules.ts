import { groupBy } from '../../../support/collections.js';
import { SECOND } from '../../../support/duration.js';
import { listOf, numberOf, objectOf, textOf } from '../../values/coerce.js';
import type { JsonObject } from '../../values/json.js';
import type { Labels } from '../client.js';
import type { Rule } from '../episode.js';

export type RulesByName = ReadonlyMap<string, readonly Rule[]>;

/** The alerting rules in the `data` of /api/v1/rules. */
export function rulesIn(data: JsonObject | undefined): RulesByName {
  const millis = (seconds: unknown) => (numberOf(seconds) ?? 0) * SECOND;
  const rules = listOf(data?.groups)
    .map(objectOf)
    .flatMap((group) =>
      listOf(group.rules)
        .map(objectOf)
        .filter(({ type }) => type !== 'recording')
        .map(
          (rule): Rule => ({
            name: textOf(rule.name) ?? '',
            expr: textOf(rule.query) ?? '',
            for: millis(rule.duration),
            keepFiringFor: millis(rule.keepFiringFor ?? rule.keep_firing_for),
            interval: millis(group.interval) || undefined,
            labels: objectOf(rule.labels) as Labels,
            annotations: objectOf(rule.annotations) as Labels,
          }),
        ),
    );
  return groupBy(rules, ({ name }) => name);
}

/** Rules may share a name, as a warning and a critical one do. If their labels do not tell them apart, none is chosen. */
export function ruleFor(rules: RulesByName, labels: Labels): Rule | undefined {
  const fitting = (rules.get(labels.alertname ?? '') ?? []).filter((rule) =>
    Object.entries(rule.labels).every(([name, value]) => value.includes('{{') || (labels[name] ?? '') === value),
  );
  const most = Math.max(...fitting.map((rule) => Object.keys(rule.labels).length));
  const [best, ...others] = fitting.filter((rule) => Object.keys(rule.labels).length === most);
  return others.every((rule) => JSON.stringify(rule) === JSON.stringify(best)) ? best : undefined;
}
