import { useContext, useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { clock, date, figure } from '../format.js';
import { colour, ThemeContext } from '../theme.js';

const DAY = 86_400;
const TICKS = [
  ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((minutes) => minutes * 60),
  ...[1, 2, 7, 14, 30, 90, 365, 1825, 7300, 36_500].map((days) => days * DAY),
];
const FONT = '11px Inter, system-ui, sans-serif';

type Drawing = [options: Omit<uPlot.Options, 'width'>, data: uPlot.AlignedData];

/** Keeps a chart in an element, at its width and in the current theme. It is redrawn when `subject` changes. */
export function usePlot(subject: unknown, describe: () => Drawing) {
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | null>(null);
  const theme = useContext(ThemeContext);
  useLayoutEffect(() => {
    const parent = element.current as HTMLDivElement;
    const [options, data] = describe();
    const drawn = new uPlot({ legend: { show: false }, ...options, width: parent.clientWidth }, data, parent);
    plot.current = drawn;
    const observer = new ResizeObserver(() => {
      if (parent.clientWidth !== drawn.width) drawn.setSize({ width: parent.clientWidth, height: options.height });
    });
    observer.observe(parent);
    return () => {
      observer.disconnect();
      drawn.destroy();
    };
  }, [subject, theme]);
  return { element, plot };
}

/** Time is a plain number of seconds: uPlot's own time axis would follow the reader's zone. */
export function axes(values: Partial<uPlot.Axis> = {}): uPlot.Axis[] {
  const common = { stroke: colour('faint'), font: FONT, ticks: { show: false }, gap: 4 };
  const label = (time: number, step: number) =>
    step >= 30 * DAY ? date(time) : time % DAY === 0 ? date(time).slice(5) : clock(time);
  return [
    {
      ...common,
      size: 22,
      space: 56,
      incrs: TICKS,
      grid: { show: false },
      values: (_, times, __, ___, step) => times.map((time) => label(time, step)),
    },
    {
      ...common,
      size: 46,
      space: 24,
      grid: { stroke: colour('line'), width: 1 },
      values: (_, ticks) => ticks.map(figure),
      ...values,
    },
  ];
}

export function shade(plot: uPlot, [from, to]: readonly [number, number], fill: string, height = plot.bbox.height) {
  const { ctx, bbox } = plot;
  const [left, right] = [plot.valToPos(from, 'x', true), plot.valToPos(to, 'x', true)];
  ctx.save();
  ctx.fillStyle = fill;
  ctx.fillRect(left, bbox.top + bbox.height - height, Math.max(right - left, 2 * uPlot.pxRatio), height);
  ctx.restore();
}

/** A triangle above the chart, and with `isRuled` a dashed line through it. */
export function markDeployment(plot: uPlot, time: number, isRuled: boolean) {
  const { ctx, bbox } = plot;
  const [x, unit] = [plot.valToPos(time, 'x', true), uPlot.pxRatio];
  ctx.save();
  ctx.fillStyle = ctx.strokeStyle = colour('deployment');
  ctx.beginPath();
  ctx.moveTo(x - 4 * unit, bbox.top - 7 * unit);
  ctx.lineTo(x + 4 * unit, bbox.top - 7 * unit);
  ctx.lineTo(x, bbox.top);
  ctx.fill();
  if (isRuled) {
    ctx.lineWidth = unit;
    ctx.setLineDash([3 * unit, 3 * unit]);
    ctx.beginPath();
    ctx.moveTo(x, bbox.top);
    ctx.lineTo(x, bbox.top + bbox.height);
    ctx.stroke();
  }
  ctx.restore();
}
