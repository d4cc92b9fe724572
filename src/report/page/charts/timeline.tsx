import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Timeline } from '../../data.js';
import type { Filter } from '../filter.js';
import { count, duration, moment, plural, span } from '../format.js';
import { colour, toneOf } from '../theme.js';
import { axes, markDeployment, shade, usePlot } from './plot.js';

const WHOLE_NUMBERS = Array.from({ length: 12 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

interface Props {
  timeline: Timeline;
  during: Filter['during'];
  onSelect(during: Filter['during']): void;
}

export function TimelineChart(props: Props) {
  const { start, step, firings, deployments } = props.timeline;
  const end = start + deployments.length * step;
  const [hovered, setHovered] = useState<number | null>(null);
  // uPlot's hooks outlive the render that created them, so they read the current props through a ref.
  const latest = useRef(props);
  latest.current = props;

  const { element, plot } = usePlot(props.timeline, () => {
    const middles = deployments.map((_, bar) => start + (bar + 0.5) * step);
    // Each severity is drawn over the sum of itself and those less severe, which stacks them.
    const stacked = firings.map((_, level) =>
      middles.map((_, bar) => firings.slice(level).reduce((sum, { counts }) => sum + (counts[bar] ?? 0), 0) || null),
    );
    const bars = firings.map(({ severity }) => ({
      fill: colour(toneOf(severity)),
      width: 0,
      paths: uPlot.paths.bars?.({ size: [0.8, 24, 1] }),
      points: { show: false },
    }));
    const select = (chart: uPlot) => {
      const { left, width } = chart.select;
      if (width === 0) return;
      const [from, to] = [chart.posToVal(left, 'x') / step, chart.posToVal(left + width, 'x') / step];
      latest.current.onSelect([Math.floor(from) * step, Math.ceil(to) * step]);
      chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    };
    const mark = (chart: uPlot) => {
      if (latest.current.during) shade(chart, latest.current.during, `${colour('accent')}26`);
      for (const [bar, middle] of middles.entries()) if (deployments[bar]) markDeployment(chart, middle, false);
    };
    return [
      {
        height: 104,
        padding: [10, 16, 0, 0],
        scales: { x: { time: false, range: [start, end] }, y: { range: (_, __, most) => [0, most] } },
        axes: axes({ incrs: WHOLE_NUMBERS }),
        series: [{}, ...bars],
        cursor: { y: false, points: { show: false }, drag: { setScale: false } },
        hooks: { setSelect: [select], draw: [mark], setCursor: [({ cursor }) => setHovered(cursor.idx ?? null)] },
      },
      [middles, ...stacked],
    ];
  });
  useEffect(() => {
    plot.current?.redraw(false);
  }, [props.during]);

  const sum = (counts: number[]) => (hovered === null ? counts.reduce((a, b) => a + b) : (counts[hovered] ?? 0));
  return (
    <figure class="timeline card">
      <figcaption class="legend">
        <b>{hovered === null ? `Firings per ${duration(step)}` : moment(start + hovered * step)}</b>
        {firings.map(({ severity, counts }) => (
          <span key={severity} class={`key ${toneOf(severity)}`}>
            {count(sum(counts))} {severity ? severity.toLowerCase() : 'with no severity'}
          </span>
        ))}
        {deployments.some(Boolean) && <span class="key deployed">{plural(sum(deployments), 'deployment')}</span>}
        <span class="hint">Drag to filter the groups</span>
      </figcaption>
      <div ref={element} role="img" aria-label={`Firings over time, ${span(start, end)}`} />
    </figure>
  );
}
