import { type ClientHttp2Session, connect, type IncomingHttpHeaders } from 'node:http2';
import { messageOf } from '../../support/errors.js';
import type { SparkAddress } from './address.js';
import { lost, refused, unreachable } from './failures.js';

const SERVICE = '/spark.connect.SparkConnectService';
const CONNECT_TIMEOUT = 20_000;
/** A gRPC server hangs up on a client that pings an otherwise quiet call more often than every five minutes. */
const PING_INTERVAL = 330_000;

/** gRPC calls to one server, over one HTTP/2 connection. */
export class Channel {
  private readonly http: ClientHttp2Session;
  private wasConnected = false;
  private fault: unknown;

  constructor(readonly address: SparkAddress) {
    this.http = connect(`${address.tls ? 'https' : 'http'}://${address.authority}`);
    const giveUp = (after: number) => setTimeout(() => this.http.destroy(new Error('no answer')), after).unref();
    const connecting = giveUp(CONNECT_TIMEOUT);
    // Without pings, a job on a machine that vanished would be waited for forever.
    const pinging = setInterval(() => {
      if (this.http.destroyed) return;
      const waiting = giveUp(60_000);
      this.http.ping(() => clearTimeout(waiting));
    }, PING_INTERVAL).unref();
    this.http.once('remoteSettings', () => {
      this.wasConnected = true;
      clearTimeout(connecting);
    });
    this.http.on('error', (error) => {
      this.fault = error;
    });
    this.http.once('close', () => {
      clearTimeout(connecting);
      clearInterval(pinging);
    });
  }

  /** Resolves once the server has ended the call. `signal` only stops the waiting. */
  call(method: string, request: Buffer, signal?: AbortSignal, onReply?: (reply: Buffer) => void): Promise<void> {
    const { address } = this;
    return new Promise((resolve, reject) => {
      const fail = (error: unknown) =>
        reject((this.wasConnected ? lost : unreachable)(address, messageOf(this.fault ?? error)));
      if (this.http.destroyed || this.http.closed) return fail('the connection was closed');
      const headers = {
        ...address.headers,
        ...(address.token && { authorization: `Bearer ${address.token}` }),
        ':method': 'POST',
        ':path': `${SERVICE}/${method}`,
        'content-type': 'application/grpc',
        te: 'trailers',
      };
      const stream = this.http.request(headers, { signal });
      const outcome: IncomingHttpHeaders = {};
      let unread: Buffer = Buffer.alloc(0);
      stream.on('response', (received) => Object.assign(outcome, received));
      stream.on('trailers', (received) => Object.assign(outcome, received));
      stream.on('data', (chunk: Buffer) => {
        if (!outcome['content-type']?.startsWith('application/grpc')) return;
        unread = Buffer.concat([unread, chunk]);
        while (unread.length >= 5 && unread.length >= 5 + unread.readUInt32BE(1)) {
          const end = 5 + unread.readUInt32BE(1);
          onReply?.(unread.subarray(5, end));
          unread = unread.subarray(end);
        }
      });
      stream.on('error', fail);
      stream.on('close', () => {
        const [http, grpc] = [Number(outcome[':status'] ?? 200), outcome['grpc-status']];
        if (grpc === '0') resolve();
        else if (grpc === undefined && http === 200) fail('the connection was closed');
        else reject(refused(address, http, Number(grpc), String(outcome['grpc-message'] ?? '')));
      });
      const prefix = Buffer.alloc(5);
      prefix.writeUInt32BE(request.length, 1);
      stream.end(Buffer.concat([prefix, request]));
    });
  }

  close(): void {
    this.http.destroy();
  }
}
