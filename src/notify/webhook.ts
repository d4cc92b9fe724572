import { formatDuration, HOUR, SECOND } from '../support/duration.js';
import { createHttpClient, type NoReply, type Reply } from '../support/http/client.js';
import { retry } from '../support/http/retry.js';
import { redactor, takeCredentials } from '../support/http/secrets.js';
import type { Millis } from '../support/time.js';

/** Posts go one at a time, so there is nothing for jitter to spread. A longer `Retry-After` is left to a later run. */
const BACK_OFF = { first: 250, longest: 30 * SECOND, jitter: 0 };
const LONGEST_PAUSE = HOUR;
/** The others ask for a GET of a page, whose 200 would be mistaken for a delivery. */
const REDIRECTS = [307, 308];

export interface PostFailure {
  message: string;
  /** `transient` is retried at once. `rejected` concerns this message only, so others can still be sent. */
  kind: 'transient' | 'rejected' | 'permanent';
  retryAfter?: Millis;
}

/** Posts one message, with retries. Resolves to undefined once the webhook has accepted it. */
export type Webhook = (id: string, body: string, signal?: AbortSignal) => Promise<PostFailure | undefined>;

export interface WebhookOptions {
  url: string;
  timeout: Millis;
  env: NodeJS.ProcessEnv;
  /** How long to post nothing after a 429 that has no `Retry-After`. */
  pauseWhenThrottled?: Millis;
  /** What errors call things: the server, where its URL was given, and what to check when it refuses a message. */
  names: { server: string; url: string; format: string };
}

/** The URL is the webhook's password, so no message quotes it or the server's reply. */
export function createWebhook(options: WebhookOptions): Webhook {
  const { timeout, env } = options;
  const url = new URL(options.url);
  const basic = takeCredentials(url);
  const headers = { 'content-type': 'application/json', ...(basic && { authorization: `Basic ${basic}` }) };
  const redact = redactor([url.href, url.pathname, url.search, basic]);
  const send = createHttpClient({ timeout, maxBytes: 0, headers, redact, redirects: REDIRECTS, env });
  return (id, body, signal) => {
    const attempt = () =>
      send(url, { body, headers: { 'idempotency-key': id }, signal }).then(
        (reply) => ('failure' in reply ? connectionFailure(reply, options) : statusFailure(reply, options)),
        (error): PostFailure => {
          if (signal?.aborted) return { kind: 'permanent', message: 'The run was interrupted.' };
          throw error;
        },
      );
    return retry(attempt, { retries: 2, backOff: BACK_OFF, classify, signal });
  };
}

function classify(failure: PostFailure | undefined, { backOff }: { backOff: Millis }): Millis | undefined {
  const wait = failure?.retryAfter ?? backOff;
  return failure?.kind === 'transient' && wait <= BACK_OFF.longest ? wait : undefined;
}

function connectionFailure({ failure, reason, fix }: NoReply, { timeout, names }: WebhookOptions): PostFailure {
  const message =
    failure === 'timeout'
      ? `The ${names.server} did not answer within ${formatDuration(timeout)}. Check it, or raise --notify-timeout.`
      : `Cannot reach the ${names.server} (${reason}). ${fix ? `${fix}, or check` : 'Check'} ${names.url} and the network.`;
  return { kind: 'transient', message };
}

function statusFailure(
  { ok, status, isTransient, retryAfter }: Reply,
  { names, pauseWhenThrottled }: WebhookOptions,
): PostFailure | undefined {
  if (ok) return undefined;
  const said = `The ${names.server} answered ${status}`;
  const asked = retryAfter ?? (status === 429 ? pauseWhenThrottled : undefined);
  const pause = asked && Math.min(Math.ceil(asked), LONGEST_PAUSE);
  if (isTransient) return { kind: 'transient', message: `${said}.`, retryAfter: pause };
  if ([400, 409, 413, 422].includes(status))
    return { kind: 'rejected', message: `${said} and refused the message. Check ${names.format}.` };
  const redirect = `${said}, a redirect that is not followed. Set ${names.url} to the final address.`;
  const refusal = `${said}. Check ${names.url}: the URL may be wrong or revoked.`;
  return { kind: 'permanent', message: status < 400 ? redirect : refusal };
}
