import { parse } from 'yaml';
import type { PrometheusConfig } from '../../config/config.js';
import { DAY, MINUTE, parseDuration } from '../../support/duration.js';
import type { Millis } from '../../support/time.js';
import { listOf, objectOf, textOf } from '../values/coerce.js';
import type { JsonObject } from '../values/json.js';
import { type RulesByName, rulesIn } from './alerts/rules.js';
import type { Labels, PrometheusClient } from './client.js';

/** Thanos gives its lookback as 0s when it is the default. */
const USUAL_LOOKBACK = 5 * MINUTE;
const USUAL_RETENTION = 15 * DAY;

/** What a server says of itself. One that offers only queries says none of it. */
export interface ServerFacts {
  rules: RulesByName;
  /** How long a series with no stale marker stays in the results of queries. */
  lookback?: Millis;
  retention?: Millis;
  externalLabels: Labels;
  /** The labels that an alert has when it reaches Alertmanager, which make its fingerprint. */
  labelsAsSent(labels: Labels): Labels;
}

export async function fetchServerFacts(client: PrometheusClient, config: PrometheusConfig): Promise<ServerFacts> {
  const [rules, flags, status] = await Promise.all([
    client.optional('rules', { type: 'alert' }),
    client.optional('status/flags'),
    client.optional('status/config'),
  ]);
  const { global, alerting } = parseConfig(textOf(status?.yaml) ?? '');
  const externalLabels = config.external_labels ?? (objectOf(objectOf(global).external_labels) as Labels);
  const relabelings = listOf(objectOf(alerting).alert_relabel_configs).map(objectOf);
  const lookback = parseDuration(textOf(flags?.['query.lookback-delta']) ?? '');
  return {
    rules: rulesIn(rules),
    lookback: lookback === 0 ? USUAL_LOOKBACK : lookback,
    retention: retentionIn(flags),
    externalLabels,
    labelsAsSent: (labels) => relabelings.reduce(relabel, { ...externalLabels, ...labels }),
  };
}

function retentionIn(flags: JsonObject = {}): Millis | undefined {
  const time = textOf(flags['storage.tsdb.retention.time']) ?? '';
  const inDays = time.replace(/(\d+)([wy])/g, (_, count, unit) => `${count * (unit === 'w' ? 7 : 365)}d`);
  const isDefault = time === '0s' && flags['storage.tsdb.retention.size'] === '0B';
  return isDefault ? USUAL_RETENTION : parseDuration(inDays) || undefined;
}

function parseConfig(text: string): JsonObject {
  try {
    return objectOf(parse(text, { schema: 'failsafe', logLevel: 'error' }));
  } catch {
    return {};
  }
}

/** The actions that set or remove labels. An alert that `drop` or `keep` would hold back still fired, and is kept. */
function relabel(labels: Labels, step: JsonObject): Labels {
  const { action = 'replace', regex = '(.*)', separator = ';', replacement = '$1', target_label } = step as Labels;
  const pattern = patternOf(regex);
  if (!pattern) return labels;
  if (action === 'labeldrop' || action === 'labelkeep')
    return Object.fromEntries(
      Object.entries(labels).filter(([name]) => pattern.test(name) === (action === 'labelkeep')),
    );
  const source = listOf(step.source_labels).map((name) => labels[String(name)] ?? '');
  const match = action === 'replace' && pattern.exec(source.join(separator));
  if (!match || !target_label) return labels;
  const value = replacement.replace(/\$(?:\{(\w+)\}|(\w+))/g, (_, braced, bare) => {
    const group = braced ?? bare;
    return match.groups?.[group] ?? match[Number(group)] ?? '';
  });
  const { [target_label]: _, ...others } = labels;
  return value === '' ? others : { ...others, [target_label]: value };
}

function patternOf(regex: string): RegExp | undefined {
  try {
    return new RegExp(`^(?:${regex.replaceAll('(?P<', '(?<')})$`, 's');
  } catch {
    return undefined;
  }
}
