import type { AnalyzeConfig } from '../config/config.js';
import { formatDuration, HOUR, SECOND } from '../support/duration.js';
import { UsageError } from '../support/errors.js';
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

/** The URL is the webhook's password, so no message quotes it or the server's reply. */
export function createWebhook({ notify = '', notify_timeout: timeout }: AnalyzeConfig, env = process.env): Webhook {
  if (!/^https?:\/\/\S+$/i.test(notify) || !URL.canParse(notify))
    throw new UsageError('--notify (analyze.notify) must be an http or https URL. It is a secret, so it is not shown.');
  const url = new URL(notify);
  const basic = takeCredentials(url);
  const headers = { 'content-type': 'application/json', ...(basic && { authorization: `Basic ${basic}` }) };
  const redact = redactor([url.href, url.pathname, url.search, basic]);
  const send = createHttpClient({ timeout, maxBytes: 0, headers, redact, redirects: REDIRECTS, env });
  return (id, body, signal) => {
    const attempt = () =>
      send(url, { body, headers: { 'idempotency-key': id }, signal }).then(
        (reply) => ('failure' in reply ? connectionFailure(reply, timeout) : statusFailure(reply)),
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

function connectionFailure({ failure, reason, fix }: NoReply, timeout: Millis): PostFailure {
  const message =
    failure === 'timeout'
      ? `The webhook did not answer within ${formatDuration(timeout)}. Check it, or raise --notify-timeout.`
      : `Cannot reach the webhook (${reason}). ${fix ? `${fix}, or check` : 'Check'} --notify and the network.`;
  return { kind: 'transient', message };
}

function statusFailure({ ok, status, isTransient, retryAfter }: Reply): PostFailure | undefined {
  if (ok) return undefined;
  const said = `The webhook answered ${status}`;
  const pause = retryAfter && Math.min(Math.ceil(retryAfter), LONGEST_PAUSE);
  if (isTransient) return { kind: 'transient', message: `${said}.`, retryAfter: pause };
  if ([400, 409, 413, 422].includes(status))
    return { kind: 'rejected', message: `${said} and refused the message. Check --notify-format.` };
  const redirect = `${said}, a redirect that is not followed. Set --notify to the final address.`;
  const refusal = `${said}. Check --notify: the URL may be wrong or revoked.`;
  return { kind: 'permanent', message: status < 400 ? redirect : refusal };
}
