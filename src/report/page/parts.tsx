import type { ComponentChildren } from 'preact';
import type { Capped, Group, ReportData } from '../data.js';
import type { Filter } from './filter.js';
import { capitalized, count } from './format.js';
import { toneOf } from './theme.js';

export interface SectionProps {
  data: ReportData;
  filter: Filter;
  setFilter(filter: Filter): void;
  /** Sets the filter and takes the reader to the groups. */
  showGroups(filter: Filter): void;
}

/** Says that a list was cut, if it was. */
export function CapNote({ list, children }: { list: Capped<unknown>; children: ComponentChildren }) {
  if (list.items.length >= list.total) return null;
  return (
    <p class="note">
      Showing {count(list.items.length)} of {count(list.total)} {children}
    </p>
  );
}

export function Severity({ severity }: { severity: string | null }) {
  return severity ? <span class={`severity ${toneOf(severity)}`}>{capitalized(severity)}</span> : null;
}

export function Badges({ group }: { group: Group }) {
  return (
    <>
      <Severity severity={group.severity} />
      <span class={`badge ${group.isMuted ? '' : group.status}`}>{group.status}</span>
      {group.isMuted && <span class="badge">muted</span>}
      {group.isFlapping && <span class="badge">flapping</span>}
      {group.isEscalating && <span class="badge">escalated</span>}
    </>
  );
}

export function Meter({ share }: { share: number }) {
  return (
    <span class="meter" aria-hidden="true">
      <span style={{ width: `${Math.min(share, 1) * 100}%` }} />
    </span>
  );
}

export interface Column<T> {
  title: string;
  cell(row: T): ComponentChildren;
  /** `number` aligns right, `tight` never wraps, and `extra` is left out on a phone. */
  kind?: string;
}

export function Table<T>({ label, columns, rows }: { label: string; columns: Column<T>[]; rows: readonly T[] }) {
  return (
    <div class="scroller">
      <table aria-label={label}>
        <thead>
          <tr>
            {columns.map(({ title, kind }) => (
              <th key={title} scope="col" class={kind}>
                {title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row) => (
            <tr key={row}>
              {columns.map(({ title, kind, cell }) => (
                <td key={title} class={kind}>
                  {cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
