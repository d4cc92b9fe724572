import { firstText, numberOf, objectOf, textOf, wordOf } from '../../values/coerce.js';
import type { Mapped } from '../format.js';
import { oneOfSeveral } from '../format.js';
import { eventFrom, type Origin } from './resource.js';

const STATE = ['state', 'cpu.mode', 'system.cpu.state', 'system.memory.state'];

/** The sum of the readings of each state, at one instant. */
type Shares = Map<string, number>;

// Other utilisation metrics are left alone: some libraries send percentages under the unit of a ratio.
const PERCENTAGES = new Map([
  ['system.cpu.utilization', { name: 'cpu_percent', ratio: busyRatio }],
  ['system.memory.utilization', { name: 'memory_percent', ratio: (shares: Shares) => shares.get('used') }],
]);

/** `cpu_percent` or `memory_percent`, which Gold summarises, from a host metric's points for each state and core. */
export function percentagesOf(metric: string, points: readonly Mapped[], origin: Origin): Mapped[] {
  const percentage = PERCENTAGES.get(metric);
  if (!percentage) return [];
  const instants = new Map<string | undefined, Shares>();
  for (const { event } of points) {
    const [state, value] = [wordOf(firstText(objectOf(event.labels), STATE)), numberOf(event.metric_value)];
    if (!state || value === undefined) continue;
    const shares: Shares = instants.get(textOf(event.timestamp)) ?? new Map();
    instants.set(textOf(event.timestamp), shares.set(state, (shares.get(state) ?? 0) + value));
  }
  return [...instants].flatMap(([time, shares]) => {
    const ratio = percentage.ratio(shares);
    if (ratio === undefined || !(ratio >= 0 && ratio <= 1)) return [];
    const event = eventFrom(origin, 'metric', time);
    event.metric_name = percentage.name;
    event.metric_value = Math.round(ratio * 1e6) / 1e4;
    return [oneOfSeveral(event, { name: metric, states: Object.fromEntries(shares) })];
  });
}

/** Dividing by the total holds whether each core's states add up to 1 or those of all cores together do. */
function busyRatio(shares: Shares): number | undefined {
  const idle = shares.get('idle');
  if (idle === undefined || shares.size < 2) return undefined;
  return 1 - idle / [...shares.values()].reduce((sum, share) => sum + share);
}
