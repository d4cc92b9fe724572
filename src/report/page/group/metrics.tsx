import { type Group, LIMITS } from '../../data.js';
import { MetricChart } from '../charts/metric.js';
import { count } from '../format.js';
import { CapNote } from '../parts.js';
import { toneOf } from '../theme.js';

export function Metrics({ group }: { group: Group }) {
  const { charts, deployments, severity } = group;
  if (!charts?.total) {
    return (
      <p class="note">
        {charts
          ? 'Its services reported no metrics around this time.'
          : `Only the ${count(LIMITS.detailedGroups)} most urgent groups have charts. A report with --from and --to around this one shows its metrics.`}
      </p>
    );
  }
  // All charts share one time range, so that they can be compared. It covers just the data and the markers.
  const marks = [group.start, group.end, ...deployments.items.map(({ time }) => time)];
  const times = [...marks, ...charts.items.flatMap(({ points }) => points.map(([time]) => time))];
  const during: [number, number] = [Math.min(...times) - 60, Math.max(...times) + 60];
  return (
    <section aria-label="Metrics">
      <div class="legend">
        <h4>Metrics</h4>
        <span class="key stroke series">mean, with its range</span>
        <span class={`key ${toneOf(severity)}`}>firings</span>
        {deployments.total > 0 && <span class="key deployed">deployment</span>}
      </div>
      <div class="charts">
        {charts.items.map((chart) => (
          <MetricChart key={chart} chart={chart} group={group} during={during} />
        ))}
      </div>
      <CapNote list={charts}>metrics: those that moved most.</CapNote>
    </section>
  );
}
