import { Client, connectivityState, credentials, experimental, Metadata, type ServiceError } from '@grpc/grpc-js';
import { DAY, MINUTE, SECOND } from '../../support/duration.js';
import type { SparkAddress } from './address.js';
import { callFailure, connectionLost, unreachable } from './failures.js';
import { encodeRequest, type Method } from './protocol.js';
import { TlsCredentials } from './transport.js';

const CONNECT_TIMEOUT = 20 * SECOND;
const OPTIONS = {
  // Otherwise grpc-js would send the connection, token included, through any proxy that the environment names.
  'grpc.enable_http_proxy': 0,
  'grpc.max_receive_message_length': -1,
  // One connection of our own, attempted once and kept until `close`. A retry could open a socket after `close`.
  'grpc.initial_reconnect_backoff_ms': DAY,
  'grpc.max_reconnect_backoff_ms': DAY,
  'grpc.use_local_subchannel_pool': 1,
  'grpc.enable_retries': 0,
  'grpc.client_idle_timeout_ms': 2 ** 31 - 1,
  // Pings detect a machine that vanished. A gRPC server disconnects clients that ping more often than every five minutes.
  'grpc.keepalive_time_ms': 5.5 * MINUTE,
  'grpc.keepalive_timeout_ms': MINUTE,
  'grpc.keepalive_permit_without_calls': 1,
};

/** gRPC calls to one Spark Connect server. */
export class Channel {
  private readonly client: Client;
  private readonly metadata = new Metadata();
  private readonly closed = new AbortController();
  private state: 'connecting' | 'connected' | 'no answer' = 'connecting';

  constructor(readonly address: SparkAddress) {
    const { authority, tls, token, headers } = address;
    for (const [name, value] of Object.entries(headers))
      this.metadata.set(name, name.endsWith('-bin') ? Buffer.from(value, 'base64') : value);
    if (token) this.metadata.set('authorization', `Bearer ${token}`);
    const socket = { ...experimental.splitHostPort(authority), signal: this.closed.signal };
    const security = tls ? new TlsCredentials() : credentials.createInsecure();
    this.client = new Client(`spark:${authority}`, security, { ...OPTIONS, socket });
    setTimeout(() => {
      if (this.state !== 'connecting') return;
      this.state = 'no answer';
      this.close();
    }, CONNECT_TIMEOUT).unref();
    this.watchForConnection();
  }

  /** Resolves to the encoded responses once the server has ended the call. `signal` cancels the call, not Spark's job. */
  async call(method: Method, request: object, signal?: AbortSignal): Promise<Buffer[]> {
    signal?.throwIfAborted();
    // grpc-js would reconnect, but a restarted server would then run our plans without the session's settings.
    if (this.state === 'connected' && this.client.getChannel().getConnectivityState(false) !== connectivityState.READY)
      throw connectionLost(this.address, 'the connection was closed');
    if (this.state === 'no answer') throw unreachable(this.address, this.state);
    // On the wire, a unary call is a stream of one response.
    const path = `/spark.connect.SparkConnectService/${method}`;
    const encode = (fields: object) => encodeRequest(method, fields);
    const call = this.client.makeServerStreamRequest(path, encode, (bytes) => bytes, request, this.metadata.clone());
    const cancel = () => call.cancel();
    signal?.addEventListener('abort', cancel);
    try {
      return await call.toArray().catch((error: ServiceError) => Promise.reject(this.explain(error)));
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  }

  close(): void {
    this.client.close();
    this.closed.abort();
  }

  /** Not `waitForReady`, which makes a channel that is closed while it waits reconnect forever. */
  private watchForConnection(): void {
    const channel = this.client.getChannel();
    const state = channel.getConnectivityState(false);
    if (state === connectivityState.READY) this.state = 'connected';
    else if (state !== connectivityState.SHUTDOWN)
      channel.watchConnectivityState(state, Number.POSITIVE_INFINITY, () => this.watchForConnection());
  }

  private explain(error: ServiceError): Error {
    if (this.state === 'connected') return callFailure(this.address, error);
    const cause = /Last error: (?:Error: )?(.*?)(?: \(\d{4}-[^)]*\))?\. Resolution note/s.exec(error.details)?.[1];
    return unreachable(this.address, this.state === 'no answer' ? this.state : (cause ?? error.details));
  }
}
