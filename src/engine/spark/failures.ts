import { unescape as percentDecoded } from 'node:querystring';
import { AlertpipeError } from '../../support/errors.js';
import { shorten } from '../../support/text.js';
import type { SparkAddress } from './address.js';

const GRPC = { permissionDenied: 7, unimplemented: 12, unavailable: 14, unauthenticated: 16 };

/** Spark was reached, and could not do what it was asked. */
export class JobFailure extends AlertpipeError {
  constructor(
    authority: string,
    readonly reason: string,
  ) {
    super(`Spark at ${authority} failed: ${reason}. Its driver's log has more. Nothing is lost; run again.`);
  }
}

export function unreachable(address: SparkAddress, cause: string): AlertpipeError {
  const fix = /certificate/i.test(cause)
    ? 'If a private authority signed it, name its certificate in NODE_EXTRA_CA_CERTS.'
    : `Check --spark-url, that the Spark Connect server is up, and that it ${address.tls ? 'speaks TLS' : 'needs no use_ssl=true'}.`;
  return new AlertpipeError(`Cannot reach Spark at ${address.authority}: ${brief(address, cause)}. ${fix}`);
}

export function lost(address: SparkAddress, cause: string): AlertpipeError {
  return new AlertpipeError(
    `Lost Spark at ${address.authority}: ${brief(address, cause)}. What was committed is kept; run again once it is back, or with --engine duckdb.`,
  );
}

/** For a call that ended with these statuses. */
export function refused(address: SparkAddress, http: number, grpc: number, encoded: string): AlertpipeError {
  const { authority, token } = address;
  if ([401, 403].includes(http) || [GRPC.unauthenticated, GRPC.permissionDenied].includes(grpc)) {
    return new AlertpipeError(
      `Spark at ${authority} ${token ? 'refused the token' : 'wants a token'}. Set a valid one in ALERTPIPE_SPARK_TOKEN.`,
    );
  }
  if (http >= 500) return lost(address, `a gateway answered HTTP ${http}`);
  if (grpc === GRPC.unavailable) return lost(address, percentDecoded(encoded) || 'it is unavailable');
  if (http !== 200 || grpc === GRPC.unimplemented) return unreachable(address, 'what answers is not Spark Connect');
  return new JobFailure(authority, brief(address, percentDecoded(encoded)) || `gRPC status ${grpc}`);
}

/** The first line, which leaves out stack traces and plans, and no secret that a server may have echoed. */
function brief({ token, headers }: SparkAddress, text: string): string {
  const secrets = [token ?? '', ...Object.values(headers).filter(({ length }) => length >= 8)].filter(Boolean);
  const [line = ''] = secrets.reduce((rest, secret) => rest.replaceAll(secret, '…'), text.trim()).split('\n');
  return shorten(line.replace(/ SQLSTATE: .*/, ''), 400).replace(/[.:;\s]+$/, '');
}
