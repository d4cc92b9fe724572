import type { NoisyAlert } from '../data.js';
import { count, percent } from './format.js';
import { CapNote, type Column, Meter, type SectionProps, Severity, Table } from './parts.js';

export function Noisiest({ data: { noisiest, funnel }, showGroups }: SectionProps) {
  const most = noisiest.items[0]?.firings ?? 1;
  const columns: Column<NoisyAlert>[] = [
    {
      title: 'Alert',
      cell: ({ service, alertType }) => (
        <button type="button" class="link clamped" onClick={() => showGroups({ service, alertType })}>
          {alertType}
        </button>
      ),
    },
    { title: 'Service', cell: ({ workload }) => <span class="clamped">{workload}</span> },
    {
      title: 'Worst',
      kind: 'extra tight',
      cell: ({ severity }) => (severity ? <Severity severity={severity} /> : '–'),
    },
    { title: 'Firings', kind: 'number', cell: ({ firings }) => count(firings) },
    {
      title: 'Share of all',
      kind: 'extra tight share',
      cell: ({ firings }) => (
        <>
          <Meter share={firings / most} /> {percent(firings / funnel.firings)}
        </>
      ),
    },
    { title: 'Incidents', kind: 'number extra', cell: ({ incidents }) => count(incidents) },
    { title: 'Muted', kind: 'number extra', cell: ({ muted }) => (muted ? count(muted) : '–') },
    { title: 'Groups', kind: 'number', cell: ({ groups }) => count(groups) },
  ];
  const unused = [
    noisiest.items.every(({ severity }) => !severity) && 'Worst',
    noisiest.items.every(({ muted }) => !muted) && 'Muted',
  ];
  return (
    <div class="card padded">
      <Table
        label="Noisiest alerts"
        columns={columns.filter(({ title }) => !unused.includes(title))}
        rows={noisiest.items}
      />
      <CapNote list={noisiest}>alerts: those that fired most.</CapNote>
    </div>
  );
}
