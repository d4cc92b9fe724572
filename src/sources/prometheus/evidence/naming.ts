import type { IdentityLabels } from '../../../config/config.js';
import { labelsFor, spelled } from '../../workloads/parts.js';
import { anyOf, labelName, quoted } from '../promql.js';
import type { Family } from './families.js';

/*
 * Finds workloads' series on the server, by the labels that name a workload at ingestion. For `orders`:
 *
 *   service="orders"    pod="orders-7d9f8c6b5-x2k4p"    job="shop/orders"
 */

/** The label in which a query puts each series' workload. */
export const NAME_LABEL = 'alertpipe_workload';

/** A label whose value is a workload's name, between these patterns. */
export interface Naming {
  label: string;
  before: string;
  after: string;
}

const RANDOM = '[bcdfghjklmnpqrstvwxz24-9]';
const AFTER_POD = `(?:(?:-${RANDOM}{6,10}|-[0-9a-f]{7,10})?-${RANDOM}{5}|-[0-9]{1,4})`;

const named = (labels: readonly string[], after = '', before = ''): Naming[] =>
  labels.map((label) => ({ label, before, after }));

/** Each way in which a family's series, which have these labels, may name a workload. */
export function namingsOf(names: Family['names'], labels: ReadonlySet<string>, chosen: IdentityLabels = {}): Naming[] {
  const byPod = named(labelsFor('pod'), `${AFTER_POD}?`);
  const usual = [
    ...named((chosen.service ?? []).map(spelled)),
    ...named((['service', 'app', 'controller', 'product'] as const).flatMap(labelsFor)),
    ...byPod,
    ...named(['job'], '', '(?:[^/]+/)?'),
  ];
  const byMachine = named([...labelsFor('node'), ...labelsFor('host'), 'instance'], '(?::[0-9]+)?');
  const namings = names === 'pod' ? byPod : names === 'machine' ? byMachine : names ? named(names) : usual;
  return namings
    .flatMap((naming) => [{ ...naming, label: `exported_${naming.label}` }, naming])
    .filter(({ label }) => labels.has(label));
}

/** The labels, among a family's, that say where a workload runs. */
export function placeLabelsOf(
  family: Pick<Family, 'names' | 'namespace'>,
  labels: ReadonlySet<string>,
  chosen: IdentityLabels = {},
): string[] {
  const giving = (part: 'cluster' | 'environment' | 'namespace') =>
    [...(chosen[part] ?? []).map(spelled), ...labelsFor(part)].flatMap((label) => [`exported_${label}`, label]);
  // A machine's namespace is only where its exporter runs.
  const namespace = family.names === 'machine' ? [] : family.namespace ? [family.namespace] : giving('namespace');
  return [...new Set([...giving('cluster'), ...giving('environment'), ...namespace])].filter((label) =>
    labels.has(label),
  );
}

export function matcherOf({ label, before, after }: Naming, names: readonly string[]): string {
  return `${labelName(label)}=~${quoted(`${before}(?:${anyOf(names)})${after}`)}`;
}

/** The series that `select` gives for a matcher, with `NAME_LABEL`. One that gives a name in several ways counts once. */
export function withNames(namings: readonly Naming[], names: readonly string[], select: (matcher: string) => string) {
  const each = namings.map((naming) => {
    const pattern = quoted(`${naming.before}(.+?)${naming.after}`);
    return `label_replace(${select(matcherOf(naming, names))}, "${NAME_LABEL}", "$1", ${quoted(naming.label)}, ${pattern})`;
  });
  return `(${each.join(' or ')})`;
}
