/** What an ordinary fleet reports: the vocabulary of bulk data and of a scenario's background noise. */

const DOMAINS = [
  'search',
  'catalog',
  'identity',
  'shipping',
  'billing',
  'reviews',
  'media',
  'pricing',
  'email',
  'cart',
];
const ROLES = ['api', 'worker', 'gateway', 'store', 'cache'];

export function serviceName(index: number): string {
  const role = ROLES[Math.floor(index / DOMAINS.length) % ROLES.length];
  const round = Math.floor(index / (DOMAINS.length * ROLES.length));
  return `${DOMAINS[index % DOMAINS.length]}-${role}${round > 0 ? round + 1 : ''}`;
}

export interface MetricKind {
  name: string;
  usual: number;
  /** Readings stay within this distance of `usual` while nothing is wrong. */
  spread: number;
  /** Readings are whole multiples of 1 / `scale`. */
  scale: number;
  alert: { type: string; threshold: number };
}

export const METRICS: readonly MetricKind[] = [
  { name: 'cpu_percent', usual: 38, spread: 14, scale: 100, alert: { type: 'cpu_high', threshold: 80 } },
  { name: 'memory_percent', usual: 56, spread: 4, scale: 100, alert: { type: 'memory_high', threshold: 85 } },
  { name: 'error_rate', usual: 0.006, spread: 0.005, scale: 1e4, alert: { type: 'error_rate_high', threshold: 0.05 } },
  { name: 'latency_p95_ms', usual: 140, spread: 60, scale: 10, alert: { type: 'latency_high', threshold: 800 } },
  { name: 'disk_percent', usual: 47, spread: 1, scale: 100, alert: { type: 'disk_full', threshold: 85 } },
  { name: 'queue_depth', usual: 24, spread: 20, scale: 1, alert: { type: 'queue_backlog', threshold: 500 } },
];

export interface LogKind {
  level: 'INFO' | 'WARN' | 'ERROR';
  code?: string;
  /** Each `#` becomes a number. Needs no JSON escaping. */
  message: string;
  /** Its percentage of all log lines. */
  share: number;
}

export const LOGS: readonly LogKind[] = [
  { level: 'INFO', share: 30, message: 'GET /api/v1/items/# returned 200 in # ms to the storefront client' },
  { level: 'INFO', share: 18, message: 'POST /api/v1/orders accepted order # for customer account # and queued it' },
  { level: 'INFO', share: 14, message: 'Refreshed # cache entries from the primary database in # ms' },
  { level: 'INFO', share: 12, message: 'Committed offset # for consumer group settlement after # messages' },
  { level: 'INFO', share: 8, message: 'Health check passed: # connections open, # requests in the last interval' },
  { level: 'WARN', share: 5, code: 'SlowQuery', message: 'Query on table order_lines took # ms and scanned # rows' },
  { level: 'WARN', share: 3, code: 'RetryScheduled', message: 'Request # to the tax service failed; retrying in # ms' },
  { level: 'WARN', share: 2, message: 'Client # still calls the deprecated endpoint /api/v0/items' },
  { level: 'ERROR', share: 3, code: 'UpstreamTimeout', message: 'Request # to the tax service timed out after # ms' },
  { level: 'ERROR', share: 2, code: 'ValidationFailed', message: 'Order # refused: line # has no valid quantity' },
  { level: 'ERROR', share: 1, code: 'ConnectionReset', message: 'Connection # reset by peer after # bytes' },
  { level: 'ERROR', share: 1, code: 'LockTimeout', message: 'Transaction # gave up waiting for a row lock after # ms' },
  { level: 'ERROR', share: 1, message: 'Unhandled rejection in job #: the response stream closed early' },
];
