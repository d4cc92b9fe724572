import { useEffect, useRef } from 'preact/hooks';
import { type Filter, ORDERS, SEVERITIES, STATUSES } from './filter.js';
import { capitalized, span } from './format.js';

interface Props {
  filter: Filter;
  setFilter(filter: Filter): void;
  order: string;
  setOrder(order: string): void;
}

export function FilterBar({ filter, setFilter, order, setOrder }: Props) {
  const search = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent) => {
      if (event.key !== '/' || event.ctrlKey || event.metaKey || event.target === search.current) return;
      event.preventDefault();
      search.current?.focus();
    };
    addEventListener('keydown', focusOnSlash);
    return () => removeEventListener('keydown', focusOnSlash);
  }, []);

  const choose = (key: 'search' | 'status' | 'severity') => (event: { currentTarget: { value: string } }) =>
    setFilter({ ...filter, [key]: event.currentTarget.value });
  // Filters set elsewhere on the page, shown as removable chips.
  const chips = {
    service: filter.service,
    alertType: filter.alertType,
    during: filter.during && span(...filter.during),
  };
  return (
    <search class="filters">
      <input
        ref={search}
        type="search"
        aria-label="Search groups"
        aria-keyshortcuts="/"
        placeholder="Search services, alerts, hosts, causes  ( / )"
        value={filter.search ?? ''}
        onInput={choose('search')}
      />
      <select aria-label="Status" value={filter.status ?? ''} onChange={choose('status')}>
        <option value="">Any status</option>
        {Object.keys(STATUSES).map((status) => (
          <option key={status} value={status}>
            {capitalized(status)}
          </option>
        ))}
      </select>
      <select aria-label="Severity" value={filter.severity ?? ''} onChange={choose('severity')}>
        <option value="">Any severity</option>
        {SEVERITIES.map((severity, index) => (
          <option key={severity} value={severity}>
            {capitalized(severity) + (index > 0 ? ' or worse' : '')}
          </option>
        ))}
      </select>
      <select aria-label="Order" value={order} onChange={(event) => setOrder(event.currentTarget.value)}>
        {Object.keys(ORDERS).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      {Object.entries(chips).map(
        ([key, text]) =>
          text && (
            <button
              key={key}
              type="button"
              class="chip"
              aria-label={`Remove the filter ${text}`}
              onClick={() => setFilter({ ...filter, [key]: undefined })}
            >
              <span class="clipped">{text}</span> ×
            </button>
          ),
      )}
    </search>
  );
}
