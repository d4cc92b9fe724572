import { HttpError } from './http-error.js';
import type { Rejections } from './otlp/rejections.js';
import { SIGNALS, signalOf } from './otlp/signals.js';
import { GRPC_PREFIX_BYTES, protocolOf, type Request } from './request.js';

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body?: Buffer | string;
  trailers?: Record<string, string>;
}

const [INVALID_ARGUMENT, UNIMPLEMENTED] = [3, 12];
/** OTLP senders retry RESOURCE_EXHAUSTED only if it comes with a delay, so a body that is too large is not sent again. */
const GRPC_CODES: Record<number, number> = {
  401: 16, // UNAUTHENTICATED
  403: 7, // PERMISSION_DENIED
  405: UNIMPLEMENTED,
  408: 4, // DEADLINE_EXCEEDED
  413: 8, // RESOURCE_EXHAUSTED
  415: UNIMPLEMENTED,
  503: 14, // UNAVAILABLE
};
const GRPC_HEADERS = { 'content-type': 'application/grpc', 'grpc-accept-encoding': 'identity,gzip' };
const PROTOBUF_HEADERS = { 'content-type': 'application/x-protobuf' };

export function jsonReply(status: number, body: object, headers: Record<string, string> = {}): Reply {
  return { status, headers: { 'content-type': 'application/json', ...headers }, body: JSON.stringify(body) };
}

/** What OTLP prescribes, in the request's own encoding. Other senders of JSON get the same. */
export async function replyTo(request: Request, outcome: Rejections | HttpError): Promise<Reply> {
  return outcome instanceof HttpError ? failure(request, outcome) : success(request, outcome);
}

async function success(request: Request, { count, message: errorMessage }: Rejections): Promise<Reply> {
  const [protocol, signal] = [protocolOf(request), signalOf(request.url)];
  if (protocol === 'json') {
    const partialSuccess = signal && count > 0 ? { [SIGNALS[signal].rejected]: `${count}`, errorMessage } : undefined;
    return jsonReply(200, { partialSuccess });
  }
  const { encode } = await import('./otlp/schema.js');
  const body = encode('ExportResponse', count > 0 ? { partialSuccess: { rejected: count, errorMessage } } : {});
  if (protocol === 'protobuf') return { status: 200, headers: PROTOBUF_HEADERS, body };
  const prefix = Buffer.alloc(GRPC_PREFIX_BYTES);
  prefix.writeUInt32BE(body.length, 1);
  return { status: 200, headers: GRPC_HEADERS, body: Buffer.concat([prefix, body]), trailers: { 'grpc-status': '0' } };
}

async function failure(request: Request, { status, message, headers }: HttpError): Promise<Reply> {
  const protocol = protocolOf(request);
  if (protocol === 'json') return jsonReply(status, { message }, headers);
  const { encode } = await import('./otlp/schema.js');
  const seconds = Number(headers['retry-after'] ?? 0);
  const retryInfo = {
    typeUrl: 'type.googleapis.com/google.rpc.RetryInfo',
    value: encode('RetryInfo', { retryDelay: { seconds } }),
  };
  const code = GRPC_CODES[status] ?? INVALID_ARGUMENT;
  const body = encode('Status', { code, message, details: seconds > 0 ? [retryInfo] : [] });
  if (protocol === 'protobuf') return { status, headers: { ...PROTOBUF_HEADERS, ...headers }, body };
  return {
    status: 200,
    headers: {
      ...GRPC_HEADERS,
      'grpc-status': String(code),
      'grpc-message': message.replace(/[^ -$&-~]+/g, encodeURIComponent),
      'grpc-status-details-bin': body.toString('base64'),
      // Python's exporter looks for the delay here.
      ...(seconds > 0 && { 'google.rpc.retryinfo-bin': retryInfo.value.toString('base64') }),
    },
  };
}
