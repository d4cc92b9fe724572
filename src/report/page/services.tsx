import type { Call } from '../data.js';
import { FAILING, type Marking, ServiceGraph } from './charts/graph.js';
import { isOpen } from './filter.js';
import { count, figure, percent, plural } from './format.js';
import { CapNote, type Column, type SectionProps, Table } from './parts.js';

const COLUMNS: Column<Call>[] = [
  { title: 'Caller', cell: ({ source }) => source },
  { title: 'Called', cell: ({ target }) => target },
  { title: 'Requests', kind: 'number', cell: ({ requests }) => (requests ? count(requests) : '–') },
  {
    title: 'Failed',
    kind: 'number',
    cell: ({ requests, errors }) => (requests ? percent((errors ?? 0) / requests) : '–'),
  },
  { title: 'Mean ms', kind: 'number', cell: ({ meanLatency }) => (meanLatency === null ? '–' : figure(meanLatency)) },
];

export function Services({ data: { graph, groups }, showGroups }: SectionProps) {
  // Over a long period every service has alerted, so colour is kept for what is open, if anything is.
  const open = groups.items.filter(isOpen);
  const marked = open.length > 0 ? open : groups.items;
  const suspects = new Set(marked.map(({ topSuspect }) => topSuspect));
  const coloured = new Set(marked.flatMap(({ services }) => services));
  const marking = (service: string): Marking => {
    const alerting = graph.alerting.find((each) => each.service === service);
    const isSuspect = suspects.has(service);
    const remarks = [isSuspect && 'suspect', alerting && plural(alerting.firings, 'firing')];
    return {
      isSuspect,
      severity: coloured.has(service) ? alerting?.severity : undefined,
      remark: remarks.filter(Boolean).join(' · '),
    };
  };
  return (
    <div class="card padded">
      <p class="legend">
        <span>
          Arrows lead from caller to called. Colour marks services{' '}
          {open.length > 0 ? 'in an open group' : 'that alerted'}; pick one for its groups.
        </span>
        <span class="key stroke failing">{percent(FAILING)} or more failed</span>
        <span class="key stroke unmeasured">not measured</span>
      </p>
      <ServiceGraph calls={graph.calls.items} marking={marking} onPick={(service) => showGroups({ service })} />
      <CapNote list={graph.calls}>calls: first those of alerting services, then the failing and the busiest.</CapNote>
      <details>
        <summary>Calls as a table</summary>
        <Table label="Calls" columns={COLUMNS} rows={graph.calls.items} />
      </details>
    </div>
  );
}
