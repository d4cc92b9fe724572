/** Why a request was not stored. The sender and the log see the message, so it never quotes the request. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** 503 is the one server error that Alertmanager and OTLP exporters both retry. */
export function unavailable(message: string): HttpError {
  return new HttpError(503, message, { 'retry-after': '5' });
}
