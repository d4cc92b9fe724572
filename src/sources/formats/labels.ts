import { firstText, listOf, numberOf, textOf } from '../values/coerce.js';
import type { JsonObject } from '../values/json.js';

const SERVICE_LABELS = [
  'service',
  'service_name',
  'app',
  'application',
  'app_kubernetes_io_name',
  'deployment',
  'statefulset',
  'daemonset',
  'job',
  'container',
  'namespace',
];
const HOST_LABELS = ['node', 'host', 'hostname', 'instance', 'pod'];
const ENVIRONMENT_LABELS = ['environment', 'env', 'deployment_environment'];

/** These report on other workloads, yet Prometheus puts their own name under `service` and `job`. */
const CLUSTER_EXPORTER = /(?:kube-state-metrics|kubelet|cadvisor)$/;

export function serviceIn(labels: JsonObject): string | undefined {
  for (const name of SERVICE_LABELS) {
    const service = textOf(labels[name]);
    if (service !== undefined && !CLUSTER_EXPORTER.test(service)) return service;
  }
  return undefined;
}

/** The host without a scrape target's port, so that it matches the name in logs and metrics. */
export function hostIn(labels: JsonObject): string | undefined {
  const host = firstText(labels, HOST_LABELS);
  return host && (/^([^:/]+|\[[^\]]+\]):\d+$/.exec(host)?.[1] ?? host);
}

export const environmentIn = (labels: JsonObject): string | undefined => firstText(labels, ENVIRONMENT_LABELS);

/** The application, host and environment that these labels name. */
export function placeIn(labels: JsonObject, host = hostIn(labels)): JsonObject {
  return { application_id: serviceIn(labels) ?? host, host_id: host, environment: environmentIn(labels) };
}

/** Tags such as `env:prod`, in a list or between commas. One with no value is `true`; values of one name are joined. */
export function labelsOfTags(tags: unknown): JsonObject {
  const labels = new Map<string, string[]>();
  for (const tag of typeof tags === 'string' ? tags.split(',') : listOf(tags)) {
    const [, name, value = 'true'] = /^([^:]+?)\s*(?::\s*(.*))?$/s.exec(textOf(tag) ?? '') ?? [];
    if (name !== undefined) labels.set(name, [...(labels.get(name) ?? []), value]);
  }
  return Object.fromEntries([...labels].map(([name, values]) => [name, [...new Set(values)].sort().join(',')]));
}

/** The plain values of a free-form object. Anything nested or long stays in `_raw`. */
export function labelsOfDetails(details: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(details).filter(([, value]) => typeof value !== 'object' && String(value).length <= 200),
  );
}

export function measuresIn(details: JsonObject): JsonObject {
  return { threshold: numberOf(details.threshold), current_value: numberOf(details.value ?? details.current_value) };
}
