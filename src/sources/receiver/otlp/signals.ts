/** For each signal: its request message, its gRPC service, and the reply's field that counts rejected records. */
export const SIGNALS = {
  logs: { request: 'LogsRequest', service: 'logs.v1.LogsService', rejected: 'rejectedLogRecords' },
  metrics: { request: 'MetricsRequest', service: 'metrics.v1.MetricsService', rejected: 'rejectedDataPoints' },
  traces: { request: 'TracesRequest', service: 'trace.v1.TraceService', rejected: 'rejectedSpans' },
} as const;

export type Signal = keyof typeof SIGNALS;

/** The signal that a request's path names, over HTTP (under any prefix) or gRPC. */
export function signalOf(url = ''): Signal | undefined {
  const path = url.replace(/\/?(\?.*)?$/, '');
  return (Object.keys(SIGNALS) as Signal[]).find(
    (signal) =>
      path.endsWith(`/v1/${signal}`) || path === `/opentelemetry.proto.collector.${SIGNALS[signal].service}/Export`,
  );
}
