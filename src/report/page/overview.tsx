import type { Funnel, ReportData } from '../data.js';
import { TimelineChart } from './charts/timeline.js';
import { count, percent, plural } from './format.js';
import type { SectionProps } from './parts.js';

export function Overview({ data, filter, setFilter }: SectionProps) {
  const [headline, remark] = summarize(data);
  const { firing, acknowledged } = data.standing;
  return (
    <section class="overview" aria-label="Overview">
      <div class="verdict">
        <h1 class={firing > 0 ? 'critical' : acknowledged > 0 ? 'medium' : data.groups.total > 0 ? 'calm' : 'unrated'}>
          {headline}
        </h1>
        <p>{remark}</p>
      </div>
      <FunnelSteps funnel={data.funnel} />
      {data.timeline && (
        <TimelineChart
          timeline={data.timeline}
          during={filter.during}
          onSelect={(during) => setFilter({ ...filter, during })}
        />
      )}
    </section>
  );
}

function summarize({ standing, funnel, asOf }: ReportData): [headline: string, remark: string] {
  if (asOf === null)
    return ['The lake is empty', 'Run “alertpipe run-all” on some events, then write the report again.'];
  if (funnel.groups === 0 && funnel.firings > 0)
    return ['Alerts are not grouped yet', 'Run “alertpipe correlate”, then write the report again.'];
  if (funnel.groups === 0)
    return ['No alerts to show', 'None fired in this period, or “alertpipe run-all” has yet to process them.'];

  const saving = 1 - funnel.groups / funnel.firings;
  const fewer = saving > 0 ? `: ${percent(saving)} fewer things to read` : '';
  const quiet = standing.expired > 0 ? ` ${count(standing.expired)} went quiet with no resolve.` : '';
  const remark = `${plural(funnel.firings, 'firing')} came to ${plural(funnel.groups, 'group')}${fewer}.${quiet}`;
  const total = standing.firing + standing.acknowledged;
  if (total === 0) return ['No open outages', remark];
  const parts = [
    plural(total, 'open outage'),
    standing.critical > 0 && `${count(standing.critical)} critical`,
    standing.acknowledged > 0 && `${count(standing.acknowledged)} acknowledged`,
  ];
  return [parts.filter(Boolean).join(', '), remark];
}

function FunnelSteps({ funnel }: { funnel: Funnel }) {
  return (
    <ol class="funnel" aria-label="Funnel">
      {(['events', 'firings', 'deduplicated', 'incidents', 'groups'] as const).map((step) => (
        <li key={step}>
          <b>{count(funnel[step])}</b> <span>{funnel[step] === 1 ? step.replace(/s$/, '') : step}</span>
        </li>
      ))}
    </ol>
  );
}
