import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';

export type Request = IncomingMessage | Http2ServerRequest;

export type Protocol = 'json' | 'protobuf' | 'grpc';

/** Webhooks state all manner of content types for JSON, so that is the default. */
export function protocolOf({ headers, httpVersionMajor }: Request): Protocol {
  const type = headers['content-type'] ?? '';
  if (httpVersionMajor === 2 && /^application\/grpc(?:$|[+;])/i.test(type)) return 'grpc';
  return /protobuf|grpc/i.test(type) ? 'protobuf' : 'json';
}

/** A gRPC message follows one byte that says whether it is compressed, and four with its length. */
export const GRPC_PREFIX_BYTES = 5;
