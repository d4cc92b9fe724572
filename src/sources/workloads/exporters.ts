import { workloadOfPod } from './object-names.js';
import type { Parts } from './parts.js';

/** A program that reports on other things. Prometheus still labels its series with its own job, pod and address. */
export interface Exporter {
  /** What it reports on: Kubernetes objects, its node and the pods there, its machine, a probed target, or batch jobs. */
  reports: 'objects' | 'pods' | 'machine' | 'target' | 'jobs';
  /** Its name as a workload, Service or container, which a Helm release may prefix. */
  name: RegExp;
  /** Other usual names of its scrape job. */
  job?: RegExp;
}

const endingIn = (names: string) => new RegExp(`(?:^|[-_/])(?:${names})$`);

const EXPORTERS: Exporter[] = [
  { reports: 'objects', name: endingIn('kube[-_]state[-_]metrics|ksm') },
  { reports: 'pods', name: endingIn('kubelet|cadvisor'), job: /^kubernetes-nodes$/ },
  { reports: 'machine', name: endingIn('(?:node|windows)[-_]?exporter'), job: /^nodes?$/ },
  { reports: 'target', name: endingIn('blackbox(?:[-_]exporter)?'), job: /^(?:blackbox[-_]|probe\/)/ },
  { reports: 'jobs', name: endingIn('push-?gateway') },
];

/** The parts that Prometheus takes from the scraped target, and that may hold an exporter's name. */
export const TARGET_NAMES = ['job', 'service', 'app', 'product', 'pod', 'container'] as const;
type TargetName = (typeof TARGET_NAMES)[number];

/** The exporter that one part names. */
export function exporterIn(parts: Parts, part: TargetName): Exporter | undefined {
  const value = parts[part];
  if (value === undefined) return undefined;
  const name = part === 'pod' ? (workloadOfPod(value) ?? value) : value;
  return EXPORTERS.find((each) => each.name.test(name) || (part === 'job' && each.job?.test(name)));
}

/** Whether a part is the exporter's own. Its pod is also known by its container, or by beginning as its Service does. */
export function isOwn(exporter: Exporter, parts: Parts, part: TargetName): boolean {
  if (exporterIn(parts, part) === exporter) return true;
  if (part === 'container') return isOwn(exporter, parts, 'pod');
  if (part !== 'pod' || parts.pod === undefined) return false;
  const { pod, service } = parts;
  return (
    exporterIn(parts, 'container') === exporter ||
    (exporterIn(parts, 'service') === exporter && pod.startsWith(`${service}-`))
  );
}
