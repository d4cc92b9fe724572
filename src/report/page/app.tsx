import type { FunctionComponent } from 'preact';
import { useState } from 'preact/hooks';
import type { ReportData } from '../data.js';
import type { Filter } from './filter.js';
import { moment } from './format.js';
import { Groups } from './groups.js';
import { Health } from './health.js';
import { Noisiest } from './noisiest.js';
import { Overview } from './overview.js';
import type { SectionProps } from './parts.js';
import { Review } from './review.js';
import { Services } from './services.js';
import { ThemeContext, useTheme } from './theme.js';

interface Section {
  id: string;
  title: string;
  View: FunctionComponent<SectionProps>;
  /** A section with nothing to show is left out, and so is its link. */
  has(data: ReportData): boolean;
}

/** In the order of the page, below the overview. */
const SECTIONS: Section[] = [
  { id: 'groups', title: 'Groups', View: Groups, has: ({ groups }) => groups.total > 0 },
  { id: 'services', title: 'Service graph', View: Services, has: ({ graph }) => graph.calls.total > 0 },
  { id: 'noisiest', title: 'Noisiest alerts', View: Noisiest, has: ({ noisiest }) => noisiest.total > 0 },
  { id: 'review', title: 'Rule review', View: Review, has: ({ review }) => review.total > 0 },
  { id: 'health', title: 'Pipeline health', View: Health, has: ({ health }) => health.stages.length > 0 },
];

export function App({ data }: { data: ReportData }) {
  const [theme, toggleTheme] = useTheme();
  const [filter, setFilter] = useState<Filter>({});
  const showGroups = (wanted: Filter) => {
    setFilter(wanted);
    const section = document.getElementById('groups');
    section?.scrollIntoView();
    section?.focus({ preventScroll: true });
  };
  const props = { data, filter, setFilter, showGroups };
  const sections = SECTIONS.filter(({ has }) => has(data));
  const scope = [
    data.from !== null && `from ${moment(data.from)}`,
    data.to !== null && `before ${moment(data.to)}`,
    data.asOf !== null && `newest event ${moment(data.asOf)}`,
    'times in UTC',
  ];

  return (
    <ThemeContext.Provider value={theme}>
      <header class="masthead">
        <strong>alertpipe</strong>
        <span class="scope">{scope.filter(Boolean).join(' · ')}</span>
        <nav aria-label="Sections">
          {sections.map(({ id, title }) => (
            <a key={id} href={`#${id}`}>
              {title}
            </a>
          ))}
        </nav>
        <button type="button" onClick={toggleTheme}>
          {theme === 'dark' ? 'Light' : 'Dark'} theme
        </button>
      </header>
      <main>
        <Overview {...props} />
        {sections.map(({ id, title, View }) => (
          <section key={id} id={id} tabIndex={-1} aria-labelledby={`${id}-title`}>
            <h2 id={`${id}-title`}>{title}</h2>
            <View {...props} />
          </section>
        ))}
      </main>
    </ThemeContext.Provider>
  );
}
