import type { LookupConfig } from '../../config/lookups.js';
import { formatDuration } from '../../support/duration.js';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import { readCapped, redactor, retryAfter } from '../../support/http.js';
import { stringifyWellFormed } from '../../support/json.js';
import { grouped, printable, shorten } from '../../support/text.js';

const MOST_REDIRECTS = 3;
const DROPPED = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH)$/;
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

export interface Failure {
  error: string;
  http_status?: number;
  /** Whom it concerns: this key, perhaps the whole server, or surely all keys. */
  scope: 'key' | 'server' | 'all';
  /** Worth another try in this run. */
  isPassing?: boolean;
  retryAfter?: number;
}

export type Outcome = { reply: string } | Failure;

/** One GET, none of whose text holds the token. It rejects only if `signal` is aborted. */
export type Request = (url: URL, signal?: AbortSignal) => Promise<Outcome>;

export function createRequest(config: LookupConfig, env: NodeJS.ProcessEnv): Request {
  const token = tokenOf(config, env);
  const redact = redactor([token]);
  const headers = new Headers({ accept: 'application/json', 'user-agent': 'alertpipe' });
  if (token) headers.set(config.token_header ?? 'authorization', config.token_header ? token : `Bearer ${token}`);
  return async (url, signal) => {
    const request = new AbortController();
    const cancel = () => request.abort();
    const timer = setTimeout(cancel, config.timeout);
    signal?.addEventListener('abort', cancel);
    try {
      signal?.throwIfAborted();
      const response = await follow(url, headers, request.signal);
      const text = await readCapped(response, config.max_bytes);
      const outcome = response.ok ? asReply(text, config, redact) : asFailure(response, redact(text ?? ''), config);
      return 'reply' in outcome ? outcome : { ...outcome, http_status: response.status };
    } catch (error) {
      signal?.throwIfAborted();
      if (!request.signal.aborted) return connectionFailure(error, url, redact);
      return {
        scope: 'server',
        error: `No whole reply within ${formatDuration(config.timeout)}. Check the server, or raise "timeout".`,
      };
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  };
}

function tokenOf({ token_env }: LookupConfig, env: NodeJS.ProcessEnv): string | undefined {
  if (!token_env) return undefined;
  const token = env[token_env]?.trim();
  if (!token) throw new AlertpipeError(`${token_env} is not set. Set it to the API's token.`);
  if (/^[ -~]+$/.test(token)) return token;
  throw new AlertpipeError(`${token_env} holds a line break or a character outside ASCII. Set it to the token alone.`);
}

/** Another origin would get the token, so a redirect to one is handed back as it came. */
async function follow(start: URL, headers: Headers, signal: AbortSignal): Promise<Response> {
  for (let [url, redirects] = [start, 0]; ; redirects++) {
    const response = await fetch(url, { headers, signal, redirect: 'manual' });
    const location = [301, 302, 303, 307, 308].includes(response.status) && response.headers.get('location');
    if (!location || !URL.canParse(location, url.href) || redirects === MOST_REDIRECTS) return response;
    url = new URL(location, url);
    if (url.origin !== start.origin || url.username || url.password) return response;
    await response.body?.cancel();
  }
}

/** The text is kept as it came, since parsing would round long numbers. */
function asReply(text: string | undefined, { max_bytes }: LookupConfig, redact: (text: string) => string): Outcome {
  if (text === undefined)
    return { scope: 'key', error: `The reply is larger than ${grouped(max_bytes)} bytes. Raise "max_bytes".` };
  // An escape can hide the token, or be half a character, which SQL's JSON functions refuse.
  const unescaped = (literal: string) => (literal.includes('\\u') ? stringifyWellFormed(JSON.parse(literal)) : literal);
  try {
    JSON.parse(text);
    const reply = redact(text.replace(JSON_STRING, unescaped));
    if (reply !== text) JSON.parse(reply);
    return { reply };
  } catch {
    return { scope: 'server', error: `The reply is not JSON${quote(redact(text))}. Check "url".` };
  }
}

function asFailure(response: Response, body: string, { token_env }: LookupConfig): Failure {
  const { status } = response;
  const said = `The server answered ${status}`;
  if (status === 401 || status === 403) {
    // Its text is left out: some servers quote part of the token, which redaction would miss.
    const fix = token_env ? `Set ${token_env} to a token that it accepts` : 'Name its token in "token_env"';
    return { scope: status === 401 ? 'all' : 'server', error: `${said}, refusing access. ${fix}.` };
  }
  if (status < 400) {
    const error = `${said}, a redirect to another origin or one too many, which is not followed. Set "url" to the final address if you trust it.`;
    return { scope: 'server', error };
  }
  const isPassing = status === 408 || status === 429 || status >= 500;
  const error = `${said}${quote(body)}.${status === 429 ? ' Lower "rate".' : ''}`;
  return isPassing ? { scope: 'server', error, isPassing, retryAfter: retryAfter(response) } : { scope: 'key', error };
}

function connectionFailure(error: unknown, { origin }: URL, redact: (text: string) => string): Failure {
  const cause = (error instanceof Error && error.cause) || error;
  const reason = redact(codeOf(cause) ?? messageOf(cause));
  if (DROPPED.test(reason))
    return { scope: 'server', isPassing: true, error: `The server dropped the connection (${reason}).` };
  if (/^(Z_|HPE_|ERR__ERROR|UND_ERR_HEADERS_OVERFLOW)/.test(reason))
    return { scope: 'server', error: `The reply is damaged (${reason}).` };
  const fix = /CERT|SIGNATURE/.test(reason)
    ? 'Name its certificate authority in NODE_EXTRA_CA_CERTS'
    : 'Start the server';
  return { scope: 'all', isPassing: true, error: `Cannot reach ${origin} (${reason}). ${fix}, or correct "url".` };
}

function quote(text: string): string {
  const line = shorten(printable(text.slice(0, 2000).replace(/\s+/g, ' ').trim()), 200);
  return line && `: "${line}"`;
}
