import type { LookupConfig } from '../../config/lookups.js';
import { formatDuration } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { createHttpClient, type NoReply, type Reply } from '../../support/http/client.js';
import { type Redact, redactor } from '../../support/http/secrets.js';
import { stringifyWellFormed } from '../../support/json.js';
import { grouped, quoted } from '../../support/text.js';
import type { Millis } from '../../support/time.js';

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

export type Outcome = { reply: string } | Failure;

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
    const outcome = reply.ok ? asReply(reply.text, config, redact) : statusFailure(reply, config);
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

function statusFailure({ status, text = '', isTransient, retryAfter }: Reply, { token_env }: LookupConfig): Failure {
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
