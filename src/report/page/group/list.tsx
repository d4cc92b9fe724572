import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Group } from '../../data.js';
import { count, moment, plural, some } from '../format.js';
import { Badges } from '../parts.js';
import { toneOf } from '../theme.js';

/** Rows are drawn this many at a time, which keeps thousands of groups quick to open and to search. */
const PAGE = 50;
const STEPS: Record<string, number> = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 };

interface Props {
  groups: readonly Group[];
  /** The number of groups before filtering. */
  total: number;
  shown: Group;
  onStep(id: string): void;
}

export function GroupList({ groups, total, shown, onStep }: Props) {
  const [pages, setPages] = useState(1);
  const list = useRef<HTMLOListElement>(null);
  useLayoutEffect(() => {
    setPages(1);
    const row = list.current?.querySelector<HTMLElement>('[aria-current=true]');
    list.current?.scrollTo(0, row?.offsetTop ?? 0);
  }, [groups]);
  // Render at least one row past the selected one, so that the keyboard can always move down.
  const drawn = groups.slice(0, Math.max(pages, Math.ceil((groups.indexOf(shown) + 2) / PAGE)) * PAGE);

  const move = (event: KeyboardEvent, from: number) => {
    const to = from + (STEPS[event.key] ?? Number.NaN);
    const next = groups[to];
    if (!next || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    list.current?.querySelectorAll('a')[to]?.focus();
    const isBesideDetail = document.querySelector<HTMLElement>('.detail')?.offsetParent !== null;
    if (isBesideDetail) onStep(next.id);
  };

  return (
    <div class="list card">
      <p class="tally" role="status">
        {groups.length < total && `${count(groups.length)} of `}
        {plural(total, 'group')}
      </p>
      <ol ref={list} aria-label="Groups">
        {drawn.map((group, index) => (
          <li key={group.id}>
            <a
              href={`#group-${group.id}`}
              class={`row ${group.isMuted ? 'unrated' : toneOf(group.severity)}`}
              aria-current={group === shown}
              tabIndex={group === shown ? 0 : -1}
              onKeyDown={(event) => move(event, index)}
            >
              <span class="line">
                <b class="clipped">{some(group.workloads, 2)}</b>
                <time>{moment(group.start).slice(5)}</time>
              </span>
              <span class="line">
                <span class="clipped">{some(group.alertTypes, 3)}</span>
                <span>{plural(group.firings, 'firing')}</span>
              </span>
              <span class="clipped cause">{causeOf(group)}</span>
              <span class="badges">
                <Badges group={group} />
              </span>
            </a>
          </li>
        ))}
      </ol>
      {drawn.length < groups.length && (
        <button type="button" class="more" onClick={() => setPages(drawn.length / PAGE + 1)}>
          Showing {count(drawn.length)} of {count(groups.length)}. Show more
        </button>
      )}
    </div>
  );
}

function causeOf({ verdicts, analysis }: Group): string {
  const verdict = verdicts.find(({ incidentId }) => !incidentId);
  if (verdict?.cause) return `Confirmed: ${verdict.cause}`;
  return `${verdict ? 'Judged wrong: ' : ''}${analysis.cause ?? 'Not analyzed'}`;
}
