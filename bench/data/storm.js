import { Random } from '../../dist/scenarios/random.js';
import { HOUR } from '../../dist/support/duration.js';
import { scaled } from '../harness/options.js';
import { NOW } from './fleet.js';
import { cachedInput, fleetEvents } from './input.js';

const APPLICATION = 'checkout-api';
const ALERT_TYPES = ['cpu_high', 'memory_high', 'error_rate_high', 'latency_high', 'disk_full'];

/**
 * Firings, fingerprints and telemetry all grow with `size`, so work that pairs any two of them shows as a square.
 * @param {number} size
 */
export async function stormInput(size) {
  const recipe = { firings: scaled(200_000 * size), hosts: scaled(1000 * size), telemetry: scaled(400_000 * size) };
  return {
    ...(await cachedInput('storm', recipe, stormEvents)),
    ...recipe,
    fingerprints: recipe.hosts * ALERT_TYPES.length,
  };
}

/** @param {{ firings: number, hosts: number, telemetry: number }} recipe */
function* stormEvents({ firings, hosts, telemetry }) {
  // Telemetry starts an hour early, so that every incident has a full lookback.
  yield* fleetEvents({
    events: telemetry,
    services: [APPLICATION],
    hosts,
    start: NOW - 2 * HOUR,
    duration: 2 * HOUR,
    quiet: true,
  });
  const random = new Random('storm');
  for (let index = 0; index < firings; index++) {
    const firing = {
      event_type: 'alert',
      timestamp: new Date(NOW - HOUR + Math.floor((index / firings) * HOUR)).toISOString(),
      application_id: APPLICATION,
      host_id: `${APPLICATION}-${1 + random.below(hosts)}`,
      environment: 'production',
      alert_id: `storm-${index}`,
      alert_type: random.pick(ALERT_TYPES),
      severity: 'HIGH',
      status: 'firing',
      threshold: 80,
      current_value: 81 + random.below(19),
    };
    yield `${JSON.stringify(firing)}\n`;
  }
}
