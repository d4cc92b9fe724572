import { useMemo } from 'preact/hooks';
import type { Call, Graph, Group } from '../../data.js';
import { type Marking, ServiceGraph } from '../charts/graph.js';
import { SEVERITIES } from '../filter.js';
import { count, plural } from '../format.js';
import { CapNote, Meter } from '../parts.js';

export function Suspects({ group, graph }: { group: Group; graph: Graph }) {
  const { suspects, services, topSuspect, alerts, members } = group;
  const calls = useMemo(() => callsOf(group, graph), [group]);
  if (suspects.total === 0) return null;

  const marking = (service: string): Marking => {
    const own = alerts.items.filter((alert) => alert.service === service);
    const worst = SEVERITIES.find((level) => own.some(({ severity }) => severity === level)) ?? null;
    const [isSuspect, isAlerting] = [service === topSuspect, services.includes(service)];
    const remark = [isSuspect && 'top suspect', isAlerting && 'alerting'].filter(Boolean).join(' · ');
    return { isSuspect, remark, severity: isAlerting ? worst : undefined };
  };
  // A weak suspect must not fill its bar just because it is the only one.
  const highest = Math.max(1, ...suspects.items.map(({ score }) => score));
  return (
    <section aria-label="Suspects">
      <h4>Suspects</h4>
      <ol class="suspects">
        {suspects.items.map(({ workload, score, evidence, firsts }) => (
          <li key={workload}>
            <b class="clamped">{workload}</b>
            <span class="note tight">
              <Meter share={score / highest} /> {score.toFixed(2)}
            </span>
            <p>
              {evidence}{' '}
              {firsts > 0 && members.total > 1 && (
                <span class="note">
                  (first in {count(firsts)} of {plural(members.total, 'incident')})
                </span>
              )}
            </p>
          </li>
        ))}
      </ol>
      <CapNote list={suspects}>suspects: the likeliest.</CapNote>
      {calls.length > 0 && <ServiceGraph calls={calls} marking={marking} />}
    </section>
  );
}

/** The calls among a group's services and suspects, and along a shortest way from each service to the top suspect. */
function callsOf({ services, suspects, topSuspect }: Group, { calls }: Graph): Call[] {
  const nextHop = new Map<string | null, string | null>([[topSuspect, null]]);
  for (const [reached] of nextHop)
    for (const { source, target } of calls.items)
      if (target === reached && !nextHop.has(source)) nextHop.set(source, target);
  const involved = new Set([...services, ...suspects.items.map(({ service }) => service)]);
  for (const service of services) for (let hop = nextHop.get(service); hop; hop = nextHop.get(hop)) involved.add(hop);
  return calls.items.filter(({ source, target }) => involved.has(source) && involved.has(target));
}
