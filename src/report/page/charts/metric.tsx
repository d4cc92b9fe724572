import { useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Chart, Group } from '../../data.js';
import { clock, figure } from '../format.js';
import { colour, toneOf } from '../theme.js';
import { axes, markDeployment, shade, usePlot } from './plot.js';

/** A gap this many times the median one breaks the line, since a service that stops reporting is evidence. */
const BREAK = 3;
/** The y axis spans at least this share of the largest value, so that small noise does not look like a change. */
const MIN_SPREAD = 0.3;

export function MetricChart({ chart, group, during }: { chart: Chart; group: Group; during: [number, number] }) {
  const [hovered, setHovered] = useState('');
  const { element } = usePlot(chart, () => {
    const rows = withBreaks(chart);
    const edge = { stroke: 'transparent', points: { show: false } };
    const line = colour('series');
    const markFirings = (plot: uPlot) => {
      shade(plot, [group.start, group.end], `${colour(toneOf(group.severity))}1f`);
      for (const { severity, spans } of group.alerts.items)
        for (const span of spans) shade(plot, span, colour(toneOf(severity)), 4 * uPlot.pxRatio);
    };
    const markDeployments = (plot: uPlot) => {
      for (const { time } of group.deployments.items) markDeployment(plot, time, true);
    };
    const point = ({ cursor }: uPlot) => {
      const [time, mean] = rows[cursor.idx ?? -1] ?? [];
      setHovered(time !== undefined && typeof mean === 'number' ? `${figure(mean)} at ${clock(time)}` : '');
    };
    return [
      {
        height: 116,
        padding: [10, 14, 0, 0],
        scales: { x: { time: false, range: during }, y: { range: (_, min, max) => valueRange(min, max) } },
        axes: axes(),
        series: [{}, { stroke: line, width: 1.5, points: { show: rows.length < 20, size: 4, fill: line } }, edge, edge],
        bands: [{ series: [3, 2], fill: `${line}26` }],
        cursor: { y: false, points: { show: false }, drag: { x: false }, sync: { key: 'metrics' } },
        hooks: { drawAxes: [markFirings], draw: [markDeployments], setCursor: [point] },
      },
      [rows.map(([time]) => time), ...[1, 2, 3].map((column) => rows.map((row) => row[column] ?? null))],
    ];
  });

  const lowest = Math.min(...chart.points.map(([, , min]) => min));
  const highest = Math.max(...chart.points.map(([, , , max]) => max));
  const range = `${figure(lowest)} to ${figure(highest)}`;
  return (
    <figure class="metric">
      <figcaption>
        <b class="clipped" title={chart.metric}>
          {chart.metric}
        </b>
        <span>{hovered || range}</span>
        <span class="clipped" title={chart.service}>
          {chart.service}
        </span>
        <span>{chart.seriesCount > 1 && `${chart.seriesCount} series`}</span>
      </figcaption>
      <div ref={element} role="img" aria-label={`${chart.metric} of ${chart.service}, from ${range}`} />
    </figure>
  );
}

function valueRange(min: number, max: number): uPlot.Range.MinMax {
  const room = Math.max(0, MIN_SPREAD * Math.max(-min, max) - (max - min)) / 2;
  return uPlot.rangeNum(min - room, max + room, 0.1, true);
}

function withBreaks({ points, step }: Chart): [time: number, ...figures: number[]][] {
  const gaps = points.map(([time], index) => (points[index + 1]?.[0] ?? time) - time);
  const median = gaps.toSorted((a, b) => a - b)[gaps.length >> 1] || step;
  return points.flatMap((point, index): [number, ...number[]][] =>
    (gaps[index] ?? 0) > BREAK * median ? [point, [point[0] + step]] : [point],
  );
}
