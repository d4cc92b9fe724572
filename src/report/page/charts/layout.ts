import { Graph as Layout, layout } from '@dagrejs/dagre';
import type { Call } from '../../data.js';

export const HEIGHT = 36;
const MAX_NAME_LENGTH = 28;

interface Point {
  x: number;
  y: number;
}

/** Where each service and call is drawn. */
export function arrange(calls: readonly Call[]) {
  const services = [...new Set(calls.flatMap(({ source, target }) => [source, target]))];
  // dagre keeps nodes in plain objects, where a service called `constructor` would collide with a built-in property.
  const id = (service: string) => `n${services.indexOf(service)}`;
  const graph = new Layout().setGraph({ rankdir: 'LR', nodesep: 12, edgesep: 8, ranksep: 44, marginx: 4, marginy: 4 });
  // One width for all, so that a call never runs through a wider neighbour.
  const nodeWidth = Math.max(136, ...services.map((service) => shortName(service).length * 6.6 + 16));
  for (const service of services) graph.setNode(id(service), { width: nodeWidth, height: HEIGHT });
  for (const { source, target } of calls) graph.setEdge(id(source), id(target), {});
  layout(graph);

  const box = (service: string): Point & { width: number } => graph.node(id(service));
  const edges = calls.map((call) => {
    const [from, to] = [box(call.source), box(call.target)];
    const way = Math.sign(to.x - from.x);
    const between: Point[] = graph.edge(id(call.source), id(call.target)).points.slice(1, -1);
    const start = { x: from.x + (way * from.width) / 2, y: from.y };
    const end = { x: to.x - way * (to.width / 2 + 6), y: to.y };
    return { call, path: curve([start, ...between, end]), tip: `M${end.x + way * 6},${end.y}l${-way * 7},-3.5v7z` };
  });
  const { width = 0, height = 0 } = graph.graph();
  return { nodes: services.map((service) => ({ service, ...box(service) })), edges, width, height };
}

/** An SVG path through the points, with each corner rounded by a quadratic curve. */
function curve(points: readonly Point[]): string {
  const steps = points.map(({ x, y }, index) => {
    const next = points[index + 1];
    if (index === 0) return `M${x},${y}`;
    if (!next) return '';
    const isLast = index === points.length - 2;
    return `Q${x},${y} ${isLast ? next.x : (x + next.x) / 2},${isLast ? next.y : (y + next.y) / 2}`;
  });
  return steps.join('');
}

export const shortName = (name: string) =>
  name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH - 1)}…` : name;
