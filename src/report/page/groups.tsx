import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { matching, ORDERS } from './filter.js';
import { FilterBar } from './filter-bar.js';
import { GroupDetail } from './group/detail.js';
import { GroupList } from './group/list.js';
import { CapNote, type SectionProps } from './parts.js';

const linkedId = () => /^#group-(\w+)$/.exec(location.hash)?.[1];

/** A list beside the chosen group. A phone shows one or the other, and its Back button returns to the list. */
export function Groups({ data, filter, setFilter }: SectionProps) {
  const [order, setOrder] = useState('Most urgent');
  const [chosenId, setChosenId] = useState(linkedId);
  const groups = useMemo(() => matching(data.groups.items, filter).sort(ORDERS[order]), [data, filter, order]);
  const chosen = groups.find(({ id }) => id === chosenId);
  const shown = chosen ?? groups[0];

  useEffect(() => {
    const follow = () => {
      const id = linkedId();
      // A link to a section leaves the choice as it is.
      if (id || !location.hash) setChosenId(id);
    };
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);

  const panes = useRef<HTMLDivElement>(null);
  const lastId = useRef<string | undefined>(undefined);
  useLayoutEffect(() => {
    const find = (selector: string) => panes.current?.querySelector<HTMLElement>(selector);
    const detail = find('.detail');
    const isListHidden = find('.list')?.offsetParent === null;
    if (chosen && detail) {
      if (isListHidden || detail.getBoundingClientRect().top < 0) detail.scrollIntoView();
      if (isListHidden) detail.focus({ preventScroll: true });
    } else if (!chosenId && lastId.current) find(`[href="#group-${lastId.current}"]`)?.focus();
    lastId.current = chosenId;
  }, [chosenId]);

  const leave = () => {
    history.replaceState(null, '', '#');
    setChosenId(undefined);
  };
  const step = (id: string) => {
    history.replaceState(null, '', `#group-${id}`);
    setChosenId(id);
  };
  // A new filter clears the selection, because on a phone the selected group would cover the results.
  useEffect(() => {
    if (Object.keys(filter).length > 0 && chosenId) {
      lastId.current = undefined;
      leave();
    }
  }, [filter]);

  return (
    <>
      <FilterBar filter={filter} setFilter={setFilter} order={order} setOrder={setOrder} />
      <CapNote list={data.groups}>
        groups: the open, then the most severe and the newest. Search covers only these; --from and --to reach the rest.
      </CapNote>
      {shown ? (
        <div ref={panes} class={`panes ${chosen ? 'has-choice' : ''}`}>
          <GroupList groups={groups} total={data.groups.items.length} shown={shown} onStep={step} />
          <GroupDetail key={shown.id} group={shown} graph={data.graph} onLeave={leave} />
        </div>
      ) : (
        <p class="card padded" role="status">
          No group matches.{' '}
          <button type="button" class="link" onClick={() => setFilter({})}>
            Clear the filters
          </button>
        </p>
      )}
    </>
  );
}
