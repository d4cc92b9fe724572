import fc from 'fast-check';
import { MINUTE } from '../../src/support/duration.js';
import { isoMicros } from '../../src/support/time.js';

// Midnight lies inside, so that windows and lookbacks cross a partition.
const START = Date.UTC(2026, 2, 1, 22, 30) * 1000;
const maybe = (...values) => fc.constantFrom(undefined, ...values);
const minutes = (...counts) => fc.constantFrom(...counts.map((count) => count * MINUTE));

/** Crowded onto the edges of windows and lookbacks, where mistakes are made. */
const micros = fc
  .tuple(
    fc.integer({ min: 0, max: 30 }),
    fc.oneof(fc.constantFrom(0, 0, 1, -1), fc.integer({ min: 0, max: 300_000_000 })),
  )
  .map(([step, offset]) => START + step * 300_000_000 + offset);

const ofType = (event_type, fields) =>
  fc.record({
    event_type: fc.constant(event_type),
    micros,
    application_id: fc.constantFrom('api', 'api', 'api', "d'b"),
    host_id: maybe('h1', 'h2'),
    ...fields,
  });

// Quarters add up exactly, so the reference's means can be compared exactly.
const quarters = fc.integer({ min: -40, max: 400 }).map((count) => count / 4);

export const alerts = ofType('alert', {
  alert_type: fc.constantFrom('cpu_high', 'disk_full'),
  alert_id: fc.constantFrom('a', 'b', 'c', 'd', 'e'),
  fingerprint: fc.oneof(fc.constant(undefined), maybe('given')),
  labels: fc.oneof(fc.constant(undefined), maybe({ b: '1', a: '2' }, { a: '2', b: '1' })),
  severity: maybe('LOW', 'MEDIUM', 'HIGH', 'CRITICAL'),
  status: maybe('firing', 'firing', 'acknowledged', 'resolved'),
  threshold: maybe(80),
  current_value: fc.option(quarters, { nil: undefined }),
});

/** Deliveries of a few overlapping episodes, any of which may be repeated, lost or late. */
export const deliveries = fc
  .record({
    fingerprint: fc.constantFrom('e1', 'e2', 'e3'),
    status: fc.constantFrom('firing', 'firing', 'resolved', 'resolved', 'acknowledged'),
    step: fc.integer({ min: 0, max: 8 }),
    length: maybe(1, 4, 30),
    delay: fc.constantFrom(0, 1, 4, 5, 6, 16, 19, 20, 31, 45),
    offset: fc.constantFrom(0, 0, 1, 30_000_000),
    saysStart: fc.constantFrom(true, true, true, false),
  })
  .map(({ step, length, delay, offset, saysStart, ...alert }) => {
    const after = (count) => START + (step * 20 + count) * 60_000_000;
    return {
      ...{ event_type: 'alert', application_id: 'api', alert_type: 'errors', alert_id: 'a', ...alert },
      micros: after(delay) + offset,
      start: saysStart ? after(0) : undefined,
      end: length && after(length),
    };
  });

export const events = fc.array(
  fc.oneof(
    { weight: 4, arbitrary: alerts },
    { weight: 4, arbitrary: deliveries },
    {
      weight: 4,
      arbitrary: ofType('metric', {
        metric_name: fc.constantFrom('cpu_percent', 'memory_percent', 'error_rate', 'q"ueue'),
        metric_value: quarters,
      }),
    },
    {
      weight: 3,
      arbitrary: ofType('log', {
        log_level: maybe('INFO', 'WARN', 'ERROR', 'ERROR'),
        error_code: maybe('Timeout', 'Db\\Error'),
      }),
    },
    {
      weight: 1,
      arbitrary: ofType('deployment', {
        deployment_id: fc.constantFrom('d1', 'd2'),
        version: fc.constantFrom('v1', 'v2'),
      }),
    },
  ),
  { minLength: 150, maxLength: 500, size: 'max' },
);

export const settings = fc.record({
  dedup: fc.record({ window: minutes(5, 5, 1, 7) }),
  correlate: fc.record({
    lookback: minutes(60, 60, 10, 0),
    lookback_by_alert_type: fc.constantFrom({}, { disk_full: 90 * MINUTE }, { cpu_high: 5 * MINUTE }),
    forward: minutes(0, 0, 5),
    isolate_hosts: fc.boolean(),
  }),
});

export const asRecords = (some) =>
  some.map(({ micros, start, end, ...event }) => ({
    ...event,
    timestamp: isoMicros(micros),
    starts_at: start && isoMicros(start),
    ends_at: end && isoMicros(end),
  }));
