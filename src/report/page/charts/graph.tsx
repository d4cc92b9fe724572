import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Call } from '../../data.js';
import { count, figure, percent } from '../format.js';
import { toneOf } from '../theme.js';
import { arrange, HEIGHT, shortName } from './layout.js';

/** A wide graph shrinks to this share of its size before it scrolls. */
const MIN_SCALE = 0.75;
/** From this share of errors on, a call is drawn as failing. */
export const FAILING = 0.01;

export interface Marking {
  remark?: string;
  severity?: string | null;
  isSuspect?: boolean;
}

interface Props {
  calls: readonly Call[];
  marking(service: string): Marking;
  onPick?(service: string): void;
}

/** Callers on the left, what they call on the right. */
export function ServiceGraph({ calls, marking, onPick }: Props) {
  const { nodes, edges, width, height } = useMemo(() => arrange(calls), [calls]);
  const [hovered, setHovered] = useState<string>();
  const isAside = ({ source, target }: Call) => hovered !== undefined && hovered !== source && hovered !== target;
  const busiest = Math.max(1, ...calls.map(({ requests }) => requests ?? 0));
  const frame = useRef<HTMLDivElement>(null);
  // Scroll the suspect into view. This waits for a resize, because on a phone the graph has no size until its group is
  // opened.
  useEffect(() => {
    const element = frame.current as HTMLDivElement;
    const suspect = nodes.find(({ service }) => marking(service).isSuspect);
    const observer = new ResizeObserver(() => {
      element.scrollLeft = ((suspect?.x ?? 0) / width) * element.scrollWidth - element.clientWidth / 2;
    });
    observer.observe(element);
    return () => observer.disconnect();
  }, [nodes]);
  return (
    <div ref={frame} class="scroller">
      <svg
        class="graph"
        viewBox={`0 0 ${width} ${height}`}
        style={{ maxWidth: `${width}px`, minWidth: `${width * MIN_SCALE}px` }}
        aria-label="Which service calls which"
      >
        {edges.map(({ call, path, tip }) => (
          <g key={call} class={`call ${kindOf(call)} ${isAside(call) ? 'aside' : ''}`}>
            <title>{describe(call)}</title>
            <path d={path} stroke-width={1 + 1.5 * Math.sqrt((call.requests ?? 0) / busiest)} />
            <path class="tip" d={tip} />
          </g>
        ))}
        {nodes.map(({ service, x, y, width }) => {
          const { remark, severity, isSuspect } = marking(service);
          const action = remark &&
            onPick && {
              role: 'button' as const,
              tabindex: 0,
              onClick: () => onPick(service),
              onKeyDown: (event: KeyboardEvent) => {
                if (event.key !== 'Enter' && event.key !== ' ') return;
                event.preventDefault();
                onPick(service);
              },
            };
          const kind = `${severity === undefined ? '' : `alerting ${toneOf(severity)}`} ${isSuspect ? 'suspect' : ''}`;
          return (
            <g
              key={service}
              class={`node ${kind}`}
              transform={`translate(${x} ${y})`}
              onPointerEnter={() => setHovered(service)}
              onPointerLeave={() => setHovered(undefined)}
              {...action}
            >
              <title>{remark ? `${service}: ${remark}` : service}</title>
              <rect x={-width / 2} y={-HEIGHT / 2} width={width} height={HEIGHT} rx="6" />
              <text y={remark ? -2 : 4}>{shortName(service)}</text>
              {remark && (
                <text class="remark" y="12">
                  {remark}
                </text>
              )}
            </g>
          );
        })}
      </svg>
    </div>
  );
}

function kindOf({ requests, errors }: Call): string {
  if (!requests) return 'unmeasured';
  return (errors ?? 0) / requests >= FAILING ? 'failing' : '';
}

function describe({ source, target, requests, errors, meanLatency }: Call): string {
  if (!requests) return `${source} → ${target}: not measured`;
  const latency = meanLatency === null ? '' : `, mean ${figure(meanLatency)} ms`;
  return `${source} → ${target}: ${count(requests)} requests, ${percent((errors ?? 0) / requests)} failed${latency}`;
}
