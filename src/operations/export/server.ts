import { Readable } from 'node:stream';
import { finished } from 'node:stream/promises';
import type { ClickHouseClient } from '@clickhouse/client';
import { MINUTE } from '../../support/duration.js';
import { AlertpipeError, codeOf, messageOf, UsageError } from '../../support/errors.js';
import { shorten } from '../../support/text.js';

const PASSWORD = 'ALERTPIPE_CLICKHOUSE_PASSWORD';
const WAIT_FOR_END = { wait_end_of_query: 1 } as const;

export interface Address {
  /** The only part of the URL that is safe to show in a message. */
  origin: string;
  username: string;
  password: string;
  database: string;
}

/** No error repeats the URL, since it may hold a password. */
export function parseAddress(text: string | undefined, env: NodeJS.ProcessEnv): Address {
  const url = text && URL.canParse(text) ? new URL(text) : undefined;
  if (url?.password || url?.searchParams.has('password'))
    throw new UsageError(`The ClickHouse URL holds a password, which other users could see. Put it in ${PASSWORD}.`);
  const wrong = new UsageError("Give ClickHouse's HTTP address, as in --url http://USER@HOST:8123/DATABASE.");
  if (!url || !/^https?:$/.test(url.protocol) || url.search || !/^\/[^/]*\/?$/.test(url.pathname)) throw wrong;
  try {
    const [username, database] = [url.username, url.pathname.replaceAll('/', '')].map(decodeURIComponent);
    return {
      origin: url.origin,
      username: username || 'default',
      password: env[PASSWORD] ?? '',
      database: database || 'default',
    };
  } catch {
    throw wrong;
  }
}

export const quoteName = (name: string) => `\`${name.replace(/[\\`]/g, '\\$&')}\``;
export const quoteText = (text: string) => `'${text.replace(/[\\']/g, '\\$&')}'`;

/** One database on a ClickHouse server. */
export class Server {
  /** Whether it has `DateTime64` and `Date32`. */
  isModern = false;

  private constructor(
    private readonly client: ClickHouseClient,
    readonly address: Address,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async connect(address: Address, signal?: AbortSignal): Promise<Server> {
    const { createClient, ClickHouseLogLevel } = await import('@clickhouse/client').catch((error: unknown) => {
      if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') throw error;
      throw new UsageError(
        'The export needs a client. Run `npm install @clickhouse/client` where alertpipe is installed.',
      );
    });
    const { origin: url, username, password, database } = address;
    const log = { level: ClickHouseLogLevel.OFF };
    const server = new Server(
      createClient({ url, username, password, log, request_timeout: 5 * MINUTE }),
      address,
      signal,
    );
    try {
      const [found] = await server.rows<{ version: string; databases: string }>(
        `select version() as version, count() as databases from system.databases where name = ${quoteText(database)}`,
      );
      server.isModern = Number.parseInt(found?.version ?? '', 10) >= 22;
      // A user who may write tables need not be allowed to make databases.
      if (!Number(found?.databases)) await server.run(`create database if not exists ${quoteName(database)}`);
      return server;
    } catch (error) {
      await server.close();
      throw error;
    }
  }

  table(name: string): string {
    return `${quoteName(this.address.database)}.${quoteName(name)}`;
  }

  async run(query: string): Promise<void> {
    await this.request((abort_signal) =>
      this.client.command({ query, abort_signal, clickhouse_settings: WAIT_FOR_END }),
    );
  }

  rows<T>(query: string): Promise<T[]> {
    return this.request(async (abort_signal) =>
      (await this.client.query({ query, format: 'JSONEachRow', abort_signal })).json<T>(),
    );
  }

  async insert(table: string, rowBinary: readonly Buffer[]): Promise<void> {
    await this.request(async (abort_signal) => {
      const query = `insert into ${this.table(table)} format RowBinary`;
      const values = Readable.from(rowBinary, { objectMode: false });
      const { stream } = await this.client.exec({ query, values, abort_signal, clickhouse_settings: WAIT_FOR_END });
      await finished(stream.resume());
    });
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async request<T>(work: (signal: AbortSignal | undefined) => Promise<T>): Promise<T> {
    try {
      this.signal?.throwIfAborted();
      return await work(this.signal);
    } catch (error) {
      this.signal?.throwIfAborted();
      const { origin, password } = this.address;
      const [reason = ''] = (messageOf(error) || (codeOf(error) ?? '')).trim().split('\n');
      const cause = shorten(password ? reason.replaceAll(password, '***') : reason, 300).replace(/[. ]+$/, '');
      const advice = /password|authentication|unknown user/i.test(reason)
        ? `Check the user in the URL, and ${PASSWORD}`
        : "Check the server, its HTTP port and the user's rights, and export again";
      throw new AlertpipeError(`ClickHouse at ${origin}: ${cause}. ${advice}.`);
    }
  }
}
