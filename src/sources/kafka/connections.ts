import { isIP } from 'node:net';
import { apiVersionsV3, Connection, loggers } from '@platformatic/kafka';
import { SECOND } from '../../support/duration.js';
import type { Millis } from '../../support/time.js';
import { type Access, type Address, formatAddress } from './access.js';
import { describeConnectionError, isRefusal, KafkaRefusal, KafkaUnavailable } from './errors.js';

const CONNECT_TIMEOUT = 5 * SECOND;
/** A broker that sends nothing for this long in the middle of a request is taken to be gone. */
const IDLE_TIMEOUT = 15 * SECOND;

// Under DEBUG=* the client would print the bytes of each request, a login's among them.
if (loggers.protocol) loggers.protocol.enabled = false;

export interface Link {
  connection: Connection;
  /** The newest version that the broker speaks, by API key. */
  versions: Map<number, number>;
}

/** One connection to each broker, opened on demand and reopened when broken. Adds the timeouts that the client lacks. */
export class Connections {
  private readonly links = new Map<string, Link>();
  private isClosed = false;

  constructor(
    private readonly access: Access,
    private readonly signal?: AbortSignal,
  ) {}

  /** Callers must not have two requests in flight to one broker. */
  async send<T>(address: Address, request: (link: Link) => Promise<T>): Promise<T> {
    const name = formatAddress(address);
    this.signal?.throwIfAborted();
    if (this.isClosed) throw new KafkaUnavailable(`Kafka broker ${name}: the connection was closed.`);
    try {
      if (!this.links.get(name)?.connection.isConnected()) await this.connect(address);
      const link = this.links.get(name) as Link;
      return await this.withTimeout(link.connection, IDLE_TIMEOUT, request(link));
    } catch (error) {
      this.drop(name);
      this.signal?.throwIfAborted();
      const uses = { tls: Boolean(this.access.tls), sasl: Boolean(this.access.sasl) };
      const Failure = isRefusal(error) ? KafkaRefusal : KafkaUnavailable;
      throw new Failure(`Kafka broker ${name}: ${describeConnectionError(error, uses)}.`);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const name of [...this.links.keys()]) this.drop(name);
  }

  private async connect({ host, port }: Address): Promise<void> {
    const { tls, sasl } = this.access;
    const connection = new Connection('alertpipe', { tls, sasl, tlsServerName: !isIP(host) });
    const versions = new Map<number, number>();
    // A connection that breaks while idle is simply made again.
    connection.on('error', () => {});
    this.drop(formatAddress({ host, port }));
    this.links.set(formatAddress({ host, port }), { connection, versions });
    await this.withTimeout(connection, CONNECT_TIMEOUT, Promise.resolve(connection.connect(host, port)));
    const reply = apiVersionsV3.api.async(connection, 'alertpipe', '1');
    const { apiKeys } = await this.withTimeout(connection, CONNECT_TIMEOUT, reply);
    for (const { apiKey, maxVersion } of apiKeys) versions.set(apiKey, maxVersion);
  }

  private async withTimeout<T>(connection: Connection, silence: Millis, reply: Promise<T>): Promise<T> {
    const { socket } = connection;
    let fail: (error: Error) => void = () => {};
    const failure = new Promise<never>((_, reject) => {
      fail = reject;
    });
    const giveUp = () => fail(new Error(`silence for ${silence / SECOND} s`));
    // Not the socket's own timeout, which the client clears before it logs in.
    const timer = setTimeout(giveUp, silence);
    const hear = () => timer.refresh();
    socket.on('data', hear);
    connection.once('error', fail);
    this.signal?.addEventListener('abort', giveUp);
    try {
      return await Promise.race([reply, failure]);
    } finally {
      clearTimeout(timer);
      socket.off('data', hear);
      connection.off('error', fail);
      this.signal?.removeEventListener('abort', giveUp);
    }
  }

  private drop(name: string): void {
    const connection = this.links.get(name)?.connection;
    this.links.delete(name);
    // Closing stops the client's timers, but would wait for a broker that may never answer.
    connection?.close(() => {});
    connection?.socket?.destroy();
  }
}
