import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createHttp2Server, type Http2ServerResponse, type ServerHttp2Session } from 'node:http2';
import type { AddressInfo, Socket } from 'node:net';
import { SECOND } from '../../support/duration.js';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import type { Reply } from './reply.js';
import type { Request } from './request.js';

const MAX_CONNECTIONS = 1000;
const MAX_STREAMS = 100;
/** How long requests in flight get to finish at shutdown. Docker kills after ten seconds. */
const GRACE = 5 * SECOND;
/** Longer than Go's clients and most balancers keep an idle connection, so none posts into one that is closing. */
const KEEP_ALIVE = 100 * SECOND;
/** The default of 64 KiB would make a distant sender wait for a round trip that often. */
const WINDOW_BYTES = 1 << 20;
const HTTP2_PREFACE = 'PRI * HTTP/2.0';

const ADVICE: Record<string, (flag: string) => string> = {
  EADDRINUSE: (flag) => `the port is in use. Stop what holds it, or give another ${flag}`,
  EACCES: (flag) => `permission denied. Give a ${flag} above 1023`,
  EADDRNOTAVAIL: () => 'this machine has no such address. Check --host',
  ENOTFOUND: () => 'there is no such name. Check --host',
};

export interface ListenerOptions {
  host: string;
  port: number;
  /** The flag that sets the port. */
  flag: string;
  timeout: number;
  reporter: Reporter;
  handle(request: Request): Promise<Reply>;
}

export interface Listener {
  url: string;
  /** Finishes the requests under way. */
  close(): Promise<void>;
}

/** Serves HTTP/1.1 and HTTP/2 without TLS, which gRPC uses, on one port. A connection's first bytes tell which. */
export async function listen({ host, port, flag, timeout, reporter, handle }: ListenerOptions): Promise<Listener> {
  const timeouts = { requestTimeout: timeout, headersTimeout: timeout, keepAliveTimeout: KEEP_ALIVE };
  const server = createServer(
    { ...timeouts, connectionsCheckingInterval: Math.min(timeout, SECOND) },
    async (request, response) => {
      const { status, body, headers } = await handle(request);
      if (!server.listening) response.setHeader('connection', 'close');
      response.writeHead(status, headers).end(body);
    },
  );
  server.maxConnections = MAX_CONNECTIONS;

  const sessions = new Set<ServerHttp2Session>();
  const settings = { maxConcurrentStreams: MAX_STREAMS, initialWindowSize: WINDOW_BYTES };
  const http2 = createHttp2Server({ settings }, async (request, response) => {
    sendOverHttp2(response, await handle(request));
    request.resume();
  });
  http2.on('session', (session) => {
    sessions.add(session.once('close', () => sessions.delete(session)));
    session.setLocalWindowSize(WINDOW_BYTES);
    session.setTimeout(KEEP_ALIVE, () => session.close());
  });

  const [sockets, silent] = [new Set<Socket>(), new Set<Socket>()];
  const serveHttp1 = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    for (const set of [sockets, silent]) set.add(socket.once('close', () => set.delete(socket)));
    detectHttp2(socket, timeout, (isHttp2) => {
      silent.delete(socket);
      if (isHttp2) return void http2.emit('connection', Object.assign(socket, { allowHalfOpen: false }));
      for (const serve of serveHttp1) serve.call(server, socket);
      socket.resume();
    });
  });

  await once(server.listen(port, host), 'listening').catch((error) => {
    const advice = ADVICE[codeOf(error) ?? '']?.(flag) ?? messageOf(error);
    throw new AlertpipeError(`Cannot listen on ${host} port ${port}: ${advice}.`);
  });
  server.on('error', (error) => reporter.warn(`cannot accept a connection: ${messageOf(error)}`));

  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}`,
    async close() {
      const destroy = (all: Set<Socket>) => {
        for (const socket of all) socket.destroy();
      };
      const deadline = setTimeout(() => destroy(sockets), GRACE);
      const closed = new Promise((resolve) => server.close(resolve));
      destroy(silent);
      for (const session of sessions) session.close();
      await closed;
      clearTimeout(deadline);
    },
  };
}

/** Reads until the protocol is plain, then pauses the socket and puts those bytes back. */
function detectHttp2(socket: Socket, timeout: number, serve: (isHttp2: boolean) => void): void {
  let start = Buffer.alloc(0);
  const drop = () => socket.destroy();
  const look = (chunk: Buffer) => {
    start = Buffer.concat([start, chunk]);
    const text = start.toString('latin1', 0, HTTP2_PREFACE.length);
    if (text !== HTTP2_PREFACE && HTTP2_PREFACE.startsWith(text)) return;
    socket.setTimeout(0).off('timeout', drop).off('end', drop).off('data', look).pause().unshift(start);
    start = Buffer.alloc(0);
    serve(text === HTTP2_PREFACE);
  };
  socket.setTimeout(timeout).on('timeout', drop).on('end', drop).on('error', drop).on('data', look);
}

function sendOverHttp2(response: Http2ServerResponse, { status, headers, body, trailers }: Reply): void {
  const { stream } = response;
  if (stream.destroyed || stream.closed) return;
  // gRPC wants the status of a call that has no reply in a single frame that ends the stream.
  if (body === undefined) {
    stream.respond({ ':status': status, ...headers }, { endStream: true });
    // Tells the sender to stop, if it is still sending.
    stream.close();
  } else {
    response.addTrailers(trailers ?? {});
    response.writeHead(status, headers).end(body);
  }
}
