import type { Group, Member } from '../../data.js';
import { count, exactClock, plural } from '../format.js';
import { CapNote, type Column, Table } from '../parts.js';

/** A list with more incidents than this starts collapsed. */
const MAX_EXPANDED = 8;

const COLUMNS: Column<Member>[] = [
  { title: 'Time', kind: 'tight', cell: ({ time }) => exactClock(time) },
  { title: 'Alert', cell: ({ alertType }) => <span class="clamped">{alertType}</span> },
  {
    title: 'Where',
    cell: ({ service, host }) => (
      <span class="clamped">
        {service} {host !== service && <span class="note">{host}</span>}
      </span>
    ),
  },
  { title: 'Firings', kind: 'number extra', cell: ({ firings }) => count(firings) },
  {
    title: 'Why it is here',
    cell: ({ reason, mutedBy }) => (
      <>
        {reason} {mutedBy && <span class="badge">muted by {mutedBy}</span>}
      </>
    ),
  },
  { title: 'Incident', kind: 'tight extra', cell: ({ id }) => <code>{id}</code> },
];

export function Members({ group: { members } }: { group: Group }) {
  return (
    <details open={members.total <= MAX_EXPANDED}>
      <summary>{plural(members.total, 'incident')}, and why each is here</summary>
      <Table label="Incidents" columns={COLUMNS} rows={members.items} />
      <CapNote list={members}>
        incidents: repeats are left out first. “alertpipe show ID --json” lists them all.
      </CapNote>
    </details>
  );
}
