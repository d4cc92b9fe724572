import type { Group } from '../data.js';

/** Worst first. */
export const SEVERITIES = ['CRITICAL', 'HIGH', 'MEDIUM', 'LOW'];

export interface Filter {
  search?: string;
  status?: string;
  /** The minimum severity. */
  severity?: string;
  service?: string;
  alertType?: string;
  during?: [from: number, to: number];
}

export const isOpen = (group: Group): boolean => ['firing', 'acknowledged'].includes(group.status) && !group.isMuted;

export const STATUSES: Record<string, (group: Group) => boolean> = {
  open: isOpen,
  firing: ({ status }) => status === 'firing',
  acknowledged: ({ status }) => status === 'acknowledged',
  resolved: ({ status }) => status === 'resolved',
  expired: ({ status }) => status === 'expired',
  flapping: ({ isFlapping }) => isFlapping,
  muted: ({ isMuted }) => isMuted,
};

/** Groups come most urgent first, and sorting is stable. */
export const ORDERS: Record<string, (a: Group, b: Group) => number> = {
  'Most urgent': () => 0,
  Newest: (a, b) => b.start - a.start,
  'Most firings': (a, b) => b.firings - a.firings,
  Longest: (a, b) => b.end - b.start - (a.end - a.start),
};

const texts = new WeakMap<Group, string>();

function textOf(group: Group): string {
  const { id, environment, workloads, alertTypes, hosts, topSuspect, analysis, alerts, deployments } = group;
  const text =
    texts.get(group) ??
    [
      [id, environment, topSuspect, analysis.summary, analysis.cause],
      [workloads, alertTypes, hosts, analysis.patterns].flat(),
      alerts.items.map(({ message }) => message),
      [...group.verdicts, ...group.seenBefore].map(({ cause }) => cause),
      deployments.items.map(({ version }) => version),
    ]
      .flat()
      .join('\n')
      .toLowerCase();
  texts.set(group, text);
  return text;
}

export function matching(groups: readonly Group[], filter: Filter): Group[] {
  const { search = '', status, severity, service, alertType, during } = filter;
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  const severities = severity && SEVERITIES.slice(0, SEVERITIES.indexOf(severity) + 1);
  return groups.filter(
    (group) =>
      (!status || STATUSES[status]?.(group)) &&
      (!severities || severities.includes(group.severity ?? '')) &&
      (!service || group.services.includes(service) || group.topSuspect === service) &&
      (!alertType || group.alertTypes.includes(alertType)) &&
      (!during || (group.start < during[1] && group.end >= during[0])) &&
      words.every((word) => textOf(group).includes(word)),
  );
}
