import type { Response } from 'undici';
import { SECOND } from '../duration.js';
import { codeOf, messageOf } from '../errors.js';
import type { Millis } from '../time.js';
import { proxyFor } from './proxy.js';
import type { Redact } from './secrets.js';
import type { Transport } from './transport.js';

const MOST_REDIRECTS = 3;
const LONGEST_TIMER = 2 ** 31 - 1;
const DROPPED = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$/;
const DAMAGED = /^(Z_|HPE_|ERR__ERROR|UND_ERR_HEADERS_OVERFLOW)/;

export interface HttpOptions {
  /** For one attempt, with its redirects, to the end of the body. */
  timeout: Millis;
  /** The largest body, once decompressed. With 0, no body is read. */
  maxBytes: number;
  headers?: Record<string, string>;
  /** Applied to connection errors and to the body of any reply but a 2xx. */
  redact?: Redact;
  /** The redirect statuses to follow, with the same method and body. Another origin is never followed. */
  redirects?: readonly number[];
  /** PEM certificates to trust in place of Node's own. */
  ca?: string;
  /** Where the proxy variables are read. */
  env?: NodeJS.ProcessEnv;
}

export interface Reply {
  status: number;
  ok: boolean;
  /** 408, 429 or 5xx: another attempt may succeed. */
  isTransient: boolean;
  /** Undefined if the body is larger than `maxBytes`. */
  text: string | undefined;
  retryAfter: Millis | undefined;
  headers: Response['headers'];
  /** The address that answered, after any redirects. */
  url: URL;
  /** The target of a redirect that was not followed. */
  location: URL | undefined;
}

export interface NoReply {
  failure: 'timeout' | 'dropped' | 'damaged' | 'unreachable';
  /** An error code such as ECONNREFUSED where there is one, or else a message. */
  reason: string;
  /** What to do about it, where a certificate or a proxy is the likely cause. */
  fix?: string;
}

/** One attempt: a POST if there is a `body`, else a GET. Rejects only when `signal` aborts. Wrap it in `retry`. */
export type Send = (
  url: URL,
  request?: { body?: string; headers?: Record<string, string>; signal?: AbortSignal },
) => Promise<Reply | NoReply>;

export function createHttpClient(options: HttpOptions): Send {
  const { timeout, maxBytes, redact = String, redirects = [301, 302, 303, 307, 308], ca, env = process.env } = options;
  const transports = new Map<string | undefined, Transport>();
  return async (start, { body, headers: extra, signal } = {}) => {
    const { fetch, createTransport } = await import('./transport.js');
    signal?.throwIfAborted();
    const proxy = proxyFor(start, env);
    const attempt = new AbortController();
    const cancel = () => attempt.abort();
    const timer = setTimeout(cancel, Math.min(timeout, LONGEST_TIMER));
    signal?.addEventListener('abort', cancel);
    try {
      const transport = transports.get(proxy?.address) ?? createTransport(proxy?.address, ca);
      transports.set(proxy?.address, transport);
      const headers = { 'user-agent': 'node', ...options.headers, ...extra };
      const request = { method: body === undefined ? 'GET' : 'POST', headers, body, dispatcher: transport.dispatcher };
      for (let [url, hops] = [start, 0]; ; hops++) {
        const response = await fetch(url, { ...request, signal: attempt.signal, redirect: 'manual' });
        const location = locationOf(response, url);
        const isSameOrigin = location?.origin === start.origin && !location.username && !location.password;
        if (!isSameOrigin || !redirects.includes(response.status) || hops === MOST_REDIRECTS)
          return { ...(await readReply(response, maxBytes, (text) => transport.redact(redact(text)))), url, location };
        await response.body?.cancel();
        url = location;
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (attempt.signal.aborted) return { failure: 'timeout', reason: 'ETIMEDOUT' };
      return noReply(redact(reasonOf(error)), proxy?.variable);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  };
}

export const isTransientStatus = (status: number) => status === 408 || status === 429 || status >= 500;

function locationOf({ status, headers }: Response, base: URL): URL | undefined {
  const location = status >= 300 && status < 400 && headers.get('location');
  return location && URL.canParse(location, base.href) ? new URL(location, base) : undefined;
}

async function readReply({ status, ok, headers, body }: Response, maxBytes: number, redact: Redact) {
  const header = headers.get('retry-after') ?? '';
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * SECOND : Date.parse(header) - Date.now();
  const retryAfter = Number.isNaN(wait) ? undefined : Math.max(0, wait);
  const reply = { status, ok, headers, isTransient: isTransientStatus(status), retryAfter };
  if (maxBytes === 0) await body?.cancel();
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) return { ...reply, text: undefined };
    chunks.push(chunk);
  }
  const text = new TextDecoder().decode(Buffer.concat(chunks));
  return { ...reply, text: ok ? text : redact(text) };
}

/** `fetch` wraps the error that says what happened. */
function reasonOf(error: unknown): string {
  return codeOf(error) ?? (error instanceof Error && error.cause ? reasonOf(error.cause) : messageOf(error));
}

function noReply(reason: string, proxyVariable: string | undefined): NoReply {
  const failure = DROPPED.test(reason) ? 'dropped' : DAMAGED.test(reason) ? 'damaged' : 'unreachable';
  if (/CERT|SIGNATURE/.test(reason))
    return { failure, reason, fix: 'Name its certificate authority in NODE_EXTRA_CA_CERTS' };
  const fix = proxyVariable && `Check the proxy in ${proxyVariable}, list the host in NO_PROXY`;
  // undici turns a proxy's 407 to a plain request into this code.
  return { failure, reason: fix && reason === 'UND_ERR_INVALID_ARG' ? 'the proxy answered 407' : reason, fix };
}
