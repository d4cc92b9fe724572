import type { LookupConfig } from '../../config/lookups.js';
import { formatDuration, MINUTE, SECOND } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { createHttpClient, type NoReply, type Reply } from '../../support/http/client.js';
import { type Redact, redactor } from '../../support/http/secrets.js';
import { stringifyWellFormed } from '../../support/json.js';
import { grouped, quoted } from '../../support/text.js';
import type { Millis } from '../../support/time.js';
import { nextLink } from './pages.js';

const quote = (text: string) => quoted(text.slice(0, 2000), 200);
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

export interface Failure {
  error: string;
  http_status?: number;
  /** `key`: only this key fails. `server`: others may fail too. `all`: every key would, so the lookup stops. */
  scope: 'key' | 'server' | 'all';
  /** Worth another try in this run. */
  isTransient?: boolean;
  retryAfter?: Millis;
}

/** `next` is the page after this one, if the reply is not whole. */
export type Outcome = { reply: string; next?: URL } | Failure;

/** One GET, with the token redacted from its outcome. It rejects only if `signal` is aborted. */
export type Request = (url: URL, signal?: AbortSignal) => Promise<Outcome>;

export function createRequest(config: LookupConfig, env: NodeJS.ProcessEnv): Request {
  const token = tokenOf(config, env);
  const redact = redactor([token]);
  const headers: Record<string, string> = { accept: 'application/json', 'user-agent': 'alertpipe' };
  const { token_header, timeout, max_bytes: maxBytes } = config;
  if (token) headers[token_header?.toLowerCase() ?? 'authorization'] = token_header ? token : `Bearer ${token}`;
  const send = createHttpClient({ timeout, maxBytes, headers, redact, env });
  return async (url, signal) => {
    const reply = await send(url, { signal });
    if ('failure' in reply) return connectionFailure(reply, url, config);
    const outcome = reply.ok ? successOf(reply, config, redact) : statusFailure(reply, config);
    return 'reply' in outcome ? outcome : { ...outcome, http_status: reply.status };
  };
}

function tokenOf({ token_env }: LookupConfig, env: NodeJS.ProcessEnv): string | undefined {
  if (!token_env) return undefined;
  const token = env[token_env]?.trim();
  if (!token) throw new AlertpipeError(`${token_env} is not set. Set it to the API's token.`);
  if (/^[ -~]+$/.test(token)) return token;
  throw new AlertpipeError(`${token_env} holds a line break or a character outside ASCII. Set it to the token alone.`);
}

function successOf({ status, text, headers, url, retryAfter }: Reply, config: LookupConfig, redact: Redact): Outcome {
  if (status === 202)
    return {
      scope: 'key',
      error: 'The server answered 202: the reply is not ready yet.',
      isTransient: true,
      retryAfter,
    };
  if (status === 206) return { scope: 'key', error: 'The server answered 206, with only a part of the reply.' };
  const outcome = status === 204 || status === 205 ? { reply: 'null' } : asReply(text, config, redact);
  const link = nextLink(headers.get('link') ?? '');
  if (link === undefined || 'error' in outcome) return outcome;
  const next = URL.canParse(link, url.href) ? new URL(link, url) : undefined;
  if (next?.origin === url.origin && !next.username && !next.password) return { ...outcome, next };
  const error =
    'The reply has a next page at another origin, which is not followed. Set "url" to that origin if you trust it.';
  return { scope: 'key', error };
}

/** The text is kept as it came, since parsing would round long numbers. */
function asReply(text: string | undefined, { max_bytes }: LookupConfig, redact: Redact): Outcome {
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

/** How long a 403 or 429 asks to wait, if it says that a rate limit was met. GitHub has three ways to say so. */
function rateLimitWait({ status, headers, text = '', retryAfter }: Reply): Millis | undefined {
  if (status !== 403 && status !== 429) return undefined;
  if (retryAfter !== undefined) return retryAfter;
  const header = (name: string) => headers.get(`x-ratelimit-${name}`) ?? headers.get(`ratelimit-${name}`);
  if (header('remaining') !== '0') return status === 403 && /rate limit/i.test(text) ? MINUTE : undefined;
  const reset = Number(header('reset') ?? Number.NaN);
  if (!Number.isFinite(reset)) return status === 403 ? MINUTE : undefined;
  // Servers give a time, in milliseconds or seconds since 1970, or else the seconds that are left.
  const wait = reset > 1e12 ? reset - Date.now() : reset > 1e9 ? reset * SECOND - Date.now() : reset * SECOND;
  return Math.max(SECOND, wait);
}

function statusFailure(reply: Reply, { token_env }: LookupConfig): Failure {
  const { status, text = '', isTransient } = reply;
  const said = `The server answered ${status}`;
  const limitWait = rateLimitWait(reply);
  const retryAfter = limitWait ?? reply.retryAfter;
  if (status === 403 && limitWait !== undefined)
    return {
      scope: 'server',
      error: `${said}: its rate limit is reached. Lower "rate".`,
      isTransient: true,
      retryAfter,
    };
  if (status === 401 || status === 403) {
    // Its text is left out: some servers quote part of the token, which redaction would miss.
    const fix = token_env ? `Set ${token_env} to a token that it accepts` : 'Name its token in "token_env"';
    return { scope: status === 401 ? 'all' : 'server', error: `${said}, refusing access. ${fix}.` };
  }
  if (status < 400) {
    const error = `${said}, a redirect to another origin or one too many, which is not followed. Set "url" to the final address if you trust it.`;
    return { scope: 'server', error };
  }
  const error = `${said}${quote(text)}.${status === 429 ? ' Lower "rate".' : ''}`;
  return isTransient ? { scope: 'server', error, isTransient, retryAfter } : { scope: 'key', error };
}

function connectionFailure({ failure, reason, fix }: NoReply, { origin }: URL, { timeout }: LookupConfig): Failure {
  const error = {
    timeout: `No whole reply within ${formatDuration(timeout)}. Check the server, or raise "timeout".`,
    dropped: `The server dropped the connection (${reason}).`,
    damaged: `The reply is damaged (${reason}).`,
    unreachable: `Cannot reach ${origin} (${reason}). ${fix ?? 'Start the server'}, or correct "url".`,
  }[failure];
  const isTransient = failure === 'dropped' || failure === 'unreachable';
  return { scope: failure === 'unreachable' ? 'all' : 'server', isTransient, error };
}
