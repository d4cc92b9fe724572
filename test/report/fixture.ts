import { gunzipSync } from 'node:zlib';
import { deployment, firing, log, metric, resolve } from '../support/lake.js';

/** What the page would read from a report's HTML. */
export function dataOf(html) {
  const [, packed] = /<script id="data"[^>]*>([^<]*)</.exec(html);
  return JSON.parse(gunzipSync(Buffer.from(packed, 'base64')).toString());
}

const minute = (index) => `10:${String(index).padStart(2, '0')}`;

/** `api` fires after a deployment and is still open. `batch` is worse, but resolved. `cache` is silenced. */
export const MORNING = [
  firing('08:00', { application_id: 'batch', alert_type: 'job_failed', severity: 'CRITICAL', host_id: 'worker-7' }),
  resolve('08:02', { application_id: 'batch', alert_type: 'job_failed', host_id: 'worker-7' }),
  ...Array.from({ length: 40 }, (_, index) => [
    metric(minute(index), { metric_value: index < 25 ? 20 : 90 }),
    metric(minute(index), { metric_value: 10, host_id: 'h2' }),
    metric(minute(index), { metric_name: 'bytes_free', metric_value: 500 }),
  ]).flat(),
  deployment('10:24', { version: 'v2' }),
  log('10:26', { error_code: 'Timeout' }),
  ...['10:30', '10:31', '10:36'].map((clock) => firing(clock, { severity: 'HIGH' })),
  firing('10:38', { application_id: 'cache', alert_type: 'evictions', severity: 'LOW' }),
];

export const SETTINGS = {
  runbooks: { cpu_high: 'https://wiki.example/cpu' },
  topology: { dependencies: { api: ['db'] } },
  groups: {
    silences: [{ name: 'known-noise', match: { application_id: 'cache' }, from: '2026-03-02', to: '2026-03-03' }],
  },
};

export const HOSTILE = [
  '</script><script>document.title="ran"</script>',
  '<img src=x onerror="document.title=\'ran\'"><!--',
  'line\u2028break\u202e',
  'javascript:document.title="ran"',
  '__proto__',
  'constructor',
  'W'.repeat(3000),
];

/** Each text in every field that the page shows. */
export const hostileEvents = () =>
  HOSTILE.flatMap((text) => {
    const where = { application_id: text, host_id: text, environment: text };
    return [
      deployment('10:20', { ...where, version: text }),
      metric('10:25', { ...where, metric_name: text }),
      log('10:26', { ...where, error_code: text, message: text }),
      firing('10:30', { ...where, alert_type: text, message: text }),
    ];
  });
