import type { Step } from '../lake/lake.js';
import { SECOND } from '../support/duration.js';
import { silverAlerts } from '../tables/alerts/silver-alerts.js';
import { goldIncidents } from '../tables/incidents/gold-incidents.js';

/** Tables take turns only up to this trigger interval and batch size. Beyond them, a second saved does not matter. */
const LOW_LATENCY = { interval: 5 * SECOND, events: 20_000 };

/**
 * While small batches keep coming, each takes its alerts to Gold at once, and the other tables take turns. Whatever they
 * change in an incident follows within one round. A batch that finds nothing new brings them all up to date.
 */
export function roundRobin(interval: number): (steps: readonly Step[], events: number) => readonly Step[] {
  let turn = 0;
  return (steps, events) => {
    if (events === 0 || events > LOW_LATENCY.events || interval > LOW_LATENCY.interval) return steps;
    const others = steps.filter(({ name }) => name !== silverAlerts.name && name !== goldIncidents.name);
    const due = others[turn++ % others.length];
    return steps.filter((step) => step === due || !others.includes(step));
  };
}
