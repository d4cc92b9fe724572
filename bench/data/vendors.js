import { NOW } from './fleet.js';

/* Bodies of the size and shape that these senders produce, one a line. */

/** @param {number} index */
const nanoseconds = (index) => `${NOW + index}000000`;
/** @param {Record<string, string>} values */
const attributes = (values) => Object.entries(values).map(([key, stringValue]) => ({ key, value: { stringValue } }));
/** @param {number} index */
const resource = (index) => ({
  attributes: attributes({
    'service.name': `service-${index % 50}`,
    'host.name': `host-${index % 200}`,
    'deployment.environment': 'production',
  }),
});
/**
 * @param {number} count
 * @param {number} index
 * @param {(number: number) => object} make
 */
const many = (count, index, make) => Array.from({ length: count }, (_, each) => make(index * count + each));

/** @type {Record<string, (index: number) => object>} */
export const VENDORS = {
  Alertmanager: (index) => {
    const groupLabels = { alertname: 'HighCPU', service: `service-${index % 50}` };
    const alerts = many(2, index, (number) => ({
      status: 'firing',
      labels: { ...groupLabels, instance: `host-${number % 200}:9100`, job: 'node', severity: 'warning' },
      annotations: { summary: `HighCPU on host-${number % 200}`, value: `${80 + (number % 20)}` },
      startsAt: new Date(NOW + number * 100).toISOString(),
      endsAt: '0001-01-01T00:00:00Z',
      generatorURL: 'http://prometheus.example/graph?g0.expr=cpu_percent+%3E+80&g0.tab=1',
      fingerprint: (number % 200).toString(16).padStart(16, '0'),
    }));
    const common = { groupLabels, commonLabels: { ...groupLabels, job: 'node' }, commonAnnotations: {} };
    const sender = { externalURL: 'http://alertmanager.example', groupKey: `{}:${JSON.stringify(groupLabels)}` };
    return { version: '4', receiver: 'alertpipe', status: 'firing', alerts, truncatedAlerts: 0, ...common, ...sender };
  },

  'OTLP logs': (index) => {
    const logRecords = many(50, index, (number) => ({
      timeUnixNano: nanoseconds(number),
      observedTimeUnixNano: nanoseconds(number + 1),
      severityNumber: 9,
      severityText: 'INFO',
      body: { stringValue: `handled request ${number} for cart ${(number * 7919) % 100_000}` },
      attributes: attributes({ 'code.function': 'handle', 'thread.name': `worker-${number % 8}` }),
      traceId: number.toString(16).padStart(32, 'a'),
      spanId: number.toString(16).padStart(16, 'b'),
    }));
    return { resourceLogs: [{ resource: resource(index), scopeLogs: [{ scope: { name: 'app' }, logRecords }] }] };
  },

  'OTLP metrics': (index) => {
    /** @param {number} number */
    const point = (number) => ({
      attributes: attributes({ device: `disk-${number % 4}`, direction: 'read' }),
      startTimeUnixNano: nanoseconds(0),
      timeUnixNano: nanoseconds(index),
      asDouble: (number % 997) / 7,
    });
    const metrics = many(12, index, (number) => ({
      name: `system.reading.${number % 12}`,
      description: 'A reading taken from the operating system.',
      unit: '1',
      gauge: { dataPoints: many(4, number, point) },
    }));
    return { resourceMetrics: [{ resource: resource(index), scopeMetrics: [{ scope: { name: 'host' }, metrics }] }] };
  },
};

/**
 * The events in one body.
 * @type {Record<string, number>}
 */
export const EVENTS_PER_BODY = { Alertmanager: 2, 'OTLP logs': 50, 'OTLP metrics': 48 };
