/*
 * The workload behind the name of a Kubernetes object. Controllers name what they create after themselves:
 *
 *   Deployment   orders-7d9f8c6b5-x2k4p     the ReplicaSet's hash, then five random characters
 *   CronJob      backup-29012345-x2k4p      the scheduled time in minutes, then the same
 *   DaemonSet    fluent-bit-x2k4p           and so does a Job
 *   StatefulSet  redis-cache-0              and its claim is data-redis-cache-0
 *   static pod   kube-scheduler-master-1    the node's name
 */

/** Random suffixes have no vowel, 0, 1 or 3, so that they spell no word. */
const RANDOM = '[bcdfghjklmnpqrstvwxz24-9]';
const WORDS_WITHOUT_VOWELS = /-(?:https|mssql|pgsql|smtps)$/;

/** A template's hash is a number's digits, written as 4 to 9, b, c, d and f. Other tools write hex. */
const HASH = [
  '[4-9bcdf]{6,10}',
  String.raw`(?=[a-z]*\d)(?=\d*[a-z])(?:[\da-f]{7,10}|${RANDOM}{8,10})`,
  // A short one must alternate, or `db5` and `67b` would pass for hashes.
  '(?=[^-]*[4-9][bcdf]+[4-9])[4-9bcdf]{3,5}',
].join('|');

/** Minutes since 1970, or seconds before Kubernetes 1.21. A date such as 20260302 is neither. */
const SCHEDULED_TIME = String.raw`(?:2[5-9]|[34]\d)\d{6}|1[4-9]\d{8}`;

const OWNER_SUFFIX = new RegExp(`(?<=.)-(?:${HASH}|${SCHEDULED_TIME})$`);
const POD_SUFFIXES = [
  new RegExp(String.raw`(?<=.)-(?:${HASH}|(?:${SCHEDULED_TIME})(?:-\d+)?)-[a-z\d]{3,5}$`),
  new RegExp(`(?<=.)-${RANDOM}{5}$`),
];
const ORDINAL = /(?<=.)-(?:0|[1-9]\d{0,3})$/;

/** A generated name is cut so that it has this length with its random characters, which then follow no dash. */
const LONGEST_GENERATED = 63;
const CUT_SUFFIX = new RegExp(`(?:-[4-9bcdf]{0,10}|-\\d{1,8})?${RANDOM}{5}$`);
const LONGEST_NAME = 253;

const CONTROL_PLANE_POD = /^(kube-(?:apiserver|scheduler|controller-manager|proxy)|etcd)-/;

/** The workload that made a pod. Undefined if its name shows no controller. */
export function workloadOfPod(pod: string, { namespace, node }: { namespace?: string; node?: string } = {}) {
  if (pod.length > LONGEST_NAME) return undefined;
  const isSystem = namespace === 'kube-system';
  // Elsewhere, `web-worker-1` on the node `worker-1` is more likely a StatefulSet's.
  if (node && pod.endsWith(`-${node}`) && (isSystem || !ORDINAL.test(node))) return pod.slice(0, -node.length - 1);
  const generated = WORDS_WITHOUT_VOWELS.test(pod) ? undefined : POD_SUFFIXES.find((suffix) => suffix.test(pod));
  if (generated) return pod.replace(generated, '');
  const component = isSystem ? CONTROL_PLANE_POD.exec(pod)?.[1] : undefined;
  if (component) return component;
  if (ORDINAL.test(pod)) return pod.replace(ORDINAL, '');
  return pod.length === LONGEST_GENERATED && CUT_SUFFIX.test(pod) ? pod.replace(CUT_SUFFIX, '') : undefined;
}

/** The Deployment of a ReplicaSet, or the CronJob of a Job. One that has no owner is a workload itself. */
export const workloadOfOwned = (name: string): string => name.replace(OWNER_SUFFIX, '');

const VOLUME_WORD = '(?:data|datadir|pgdata|db|storage|volume|vol|disk|pv|pvc|claim|logs?|wal|www)';
const CLAIM_TEMPLATE = new RegExp(`^(?:[^-]+-)*?(?:${VOLUME_WORD}-)+(?=.)`);
const CLAIM_SUFFIX = /(?<=.)(?:-(?:data|storage|volume|pv|pvc|claim)){1,3}$/;

/** A StatefulSet's claim is `<template>-<set>-<ordinal>`. Both may hold dashes, so the template is known by its last word. */
export function workloadOfClaim(claim: string): string {
  if (claim.length > LONGEST_NAME) return claim;
  if (!ORDINAL.test(claim)) return claim.replace(CLAIM_SUFFIX, '');
  const name = claim.replace(ORDINAL, '');
  return /^(.+)-\1$/.exec(name)?.[1] ?? name.replace(CLAIM_TEMPLATE, '');
}

/** Autoscalers and disruption budgets are named after their workload by custom, and by KEDA. */
export const workloadOfPolicy = (name: string): string => name.replace(/^keda-hpa-(?=.)|(?<=.)-(?:hpa|pdb)$/, '');
