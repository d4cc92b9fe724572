import type { Group } from '../../data.js';
import { clock, duration, plural } from '../format.js';
import { CapNote } from '../parts.js';
import { toneOf } from '../theme.js';

/** A lane for each deployment and alert, in the order that they began. */
export function GroupTimeline({ group: { alerts, deployments, start, end } }: { group: Group }) {
  const lanes = [
    ...deployments.items.map(({ time, earliest, service, version, noticedFrom, isRollback }) => ({
      name: isRollback ? `Rolled back to ${version}` : `${version} deployed`,
      service,
      tone: 'deployed',
      spans: [[time, time] as const],
      remark: noticedFrom ? 'noticed' : '',
      message:
        noticedFrom &&
        `Noticed from ${noticedFrom}: first seen ${duration(time - earliest)} after the version before it.`,
    })),
    ...alerts.items.map(({ alertType, workload: service, severity, spans, firings, isMuted, message }) => ({
      name: alertType,
      service,
      tone: isMuted ? 'unrated' : toneOf(severity),
      spans,
      remark: plural(firings, 'firing') + (isMuted ? ', muted' : ''),
      message,
    })),
  ]
    .map((lane) => ({ ...lane, began: lane.spans[0]?.[0] ?? start }))
    .sort((a, b) => a.began - b.began);
  const from = lanes[0]?.began ?? start;
  const to = Math.max(end, ...lanes.map(({ began }) => began));
  const share = (seconds: number) => `${(seconds / Math.max(to - from, 1)) * 100}%`;

  return (
    <section aria-label="Timeline">
      <h4>
        Timeline <span class="note">{clock(from) === clock(to) ? clock(from) : `${clock(from)} – ${clock(to)}`}</span>
      </h4>
      <ol class="lanes">
        {lanes.map((lane) => (
          <li key={lane} class={lane.tone}>
            <time>{clock(lane.began)}</time>
            <span class="clipped" title={`${lane.name} on ${lane.service}`}>
              <b>{lane.name}</b> {lane.service}
            </span>
            <span class="track" aria-hidden="true">
              {lane.spans.map(([first, last]) => (
                <i key={first} style={{ left: share(first - from), width: share(last - first) }} />
              ))}
            </span>
            <span class="note">{lane.remark}</span>
            {lane.message && (
              <span class="note message clamped" title={lane.message}>
                {lane.message}
              </span>
            )}
          </li>
        ))}
      </ol>
      <CapNote list={alerts}>alerts: the first to fire.</CapNote>
      <CapNote list={deployments}>deployments: the nearest to its start.</CapNote>
    </section>
  );
}
