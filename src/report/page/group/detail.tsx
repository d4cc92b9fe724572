import type { Graph, Group } from '../../data.js';
import { duration, moment, plural, some, span } from '../format.js';
import { Badges } from '../parts.js';
import { AnalysisBlock } from './analysis.js';
import { Members } from './members.js';
import { Metrics } from './metrics.js';
import { Suspects } from './suspects.js';
import { GroupTimeline } from './timeline.js';

export function GroupDetail({ group, graph, onLeave }: { group: Group; graph: Graph; onLeave(): void }) {
  const facts = [
    span(group.start, group.end) + (group.end > group.start ? ` (${duration(group.end - group.start)})` : ''),
    group.resolved !== null && `resolved ${moment(group.resolved)}`,
    group.status === 'expired' && 'went quiet with no resolve',
    `${plural(group.firings, 'firing')} in ${plural(group.members.total, 'incident')}`,
    group.environment,
  ];
  return (
    <article class="detail card" tabIndex={-1} aria-labelledby="group-title">
      <header>
        <button type="button" class="link back" onClick={onLeave}>
          ← All groups
        </button>
        <div class="badges">
          <Badges group={group} />
          <code>{group.id}</code>
        </div>
        <h3 id="group-title" class="clamped">
          {some(group.alertTypes, 3)} <span>on</span> {some(group.workloads, 3)}
        </h3>
        <p class="note clamped">{facts.filter(Boolean).join(' · ')}</p>
      </header>
      <AnalysisBlock group={group} />
      <Suspects group={group} graph={graph} />
      <Metrics group={group} />
      <GroupTimeline group={group} />
      <Members group={group} />
      <details>
        <summary>All the evidence, as it is sent to a model</summary>
        <pre>{group.context}</pre>
      </details>
    </article>
  );
}
