import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { MaskConfig, ReceiveConfig } from '../../config/config.js';
import type { Mapping } from '../../config/mapping.js';
import { SECOND } from '../../support/duration.js';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { Masker } from '../events/mask.js';
import { permittedAddress } from './access.js';
import { RequestHandler } from './handler.js';
import { LandingWriter } from './landing-writer.js';

const MAX_CONNECTIONS = 1000;
/** How long requests in flight get to finish at shutdown. Docker kills after ten seconds. */
const GRACE = 5 * SECOND;
/** Longer than Go's clients and most balancers keep an idle connection, so none posts into one that is closing. */
const KEEP_ALIVE = 100 * SECOND;
const STRONG_TOKEN_LENGTH = 16;

const ADVICE: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Stop what holds it, or give another --port',
  EACCES: 'permission denied. Give a --port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address. Check --host',
  ENOTFOUND: 'there is no such name. Check --host',
};

export interface ReceiverOptions extends ReceiveConfig {
  folder: string;
  token: string | undefined;
  mask: MaskConfig;
  mappings?: readonly Mapping[];
  fingerprintFields?: readonly string[];
  reporter: Reporter;
}

export interface Receiver {
  url: string;
  /** Finishes the requests under way, and resolves to the counts of all. */
  stop(): Promise<RequestHandler['counts']>;
}

/** Listens for JSON bodies and stores them in `folder`. */
export async function startReceiver(options: ReceiverOptions): Promise<Receiver> {
  const { token, port, timeout, reporter } = options;
  const host = permittedAddress(options.host, token);
  const writer = new LandingWriter(options.folder);
  await writer.check();
  const handler = new RequestHandler({ ...options, writer, masker: maskerFor(options) });

  const timeouts = { requestTimeout: timeout, headersTimeout: timeout, keepAliveTimeout: KEEP_ALIVE };
  const server = createServer(
    { ...timeouts, connectionsCheckingInterval: Math.min(timeout, SECOND) },
    async (request, response) => {
      const { status, body, headers } = await handler.handle(request);
      if (!server.listening) response.setHeader('connection', 'close');
      response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
    },
  );
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw new AlertpipeError(
      `Cannot listen on ${host} port ${port}: ${ADVICE[codeOf(error) ?? ''] ?? messageOf(error)}.`,
    );
  });
  server.on('error', (error) => reporter.warn(`cannot accept a connection: ${messageOf(error)}`));

  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    async stop() {
      const deadline = setTimeout(() => server.closeAllConnections(), GRACE);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(deadline);
      await writer.close();
      return handler.counts;
    },
  };
}

/** Also masks the receiver's token, which a sender may quote in a body. Not a short one, which could be a word. */
function maskerFor({ mask, mappings, fingerprintFields, token, reporter }: ReceiverOptions): Masker {
  if (token === undefined) return new Masker(mask, mappings, fingerprintFields);
  if (token.length >= STRONG_TOKEN_LENGTH) {
    return new Masker(
      { ...mask, patterns: [...mask.patterns, token.replace(/\W/g, '\\$&')] },
      mappings,
      fingerprintFields,
    );
  }
  reporter.warn(
    `a token of under ${STRONG_TOKEN_LENGTH} characters can be guessed. "openssl rand -hex 24" makes a good one`,
  );
  return new Masker(mask, mappings, fingerprintFields);
}
