import { setTimeout as sleep } from 'node:timers/promises';
import type { AnalyzeConfig } from '../config/config.js';
import { formatDuration, HOUR, SECOND } from '../support/duration.js';
import { codeOf, UsageError } from '../support/errors.js';

/* The URL is the webhook's password. So no message here quotes it, a server's reply, or an error of `fetch`. */

const ATTEMPTS = 3;
const FIRST_WAIT = 250;
/** A longer wait is left to a later run. */
const LONGEST_WAIT = 30 * SECOND;
const LONGEST_PAUSE = HOUR;
const MOST_REDIRECTS = 3;

export interface PostFailure {
  message: string;
  /** `passing` is worth another try at once; `message` says nothing about other messages. */
  kind: 'passing' | 'message' | 'lasting';
  /** Milliseconds that the server asked to be left alone. */
  retryAfter?: number;
}

export class Webhook {
  readonly #url: URL;
  readonly #authorization: Record<string, string> = {};

  constructor(private readonly config: AnalyzeConfig) {
    const text = config.notify ?? '';
    if (!/^https?:\/\/\S+$/i.test(text) || !URL.canParse(text))
      throw new UsageError(
        '--notify (analyze.notify) must be an http or https URL. It is a secret, so it is not shown.',
      );
    this.#url = new URL(text);
    const { username, password } = this.#url;
    if (username || password) {
      const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
        String.fromCharCode(Number.parseInt(hex, 16)),
      );
      this.#authorization = { authorization: `Basic ${btoa(bytes)}` };
      Object.assign(this.#url, { username: '', password: '' });
    }
  }

  /** Resolves to nothing once the webhook has taken the message. */
  async post(id: string, body: string, signal?: AbortSignal): Promise<PostFailure | undefined> {
    for (let attempt = 1; ; attempt++) {
      const failure = await this.attempt(id, body, signal);
      const wait = failure?.retryAfter ?? FIRST_WAIT * 2 ** (attempt - 1);
      if (failure?.kind !== 'passing' || attempt === ATTEMPTS || wait > LONGEST_WAIT) return failure;
      await sleep(wait, undefined, { signal }).catch(() => {});
    }
  }

  private async attempt(id: string, body: string, stop?: AbortSignal): Promise<PostFailure | undefined> {
    const request = new AbortController();
    const cancel = () => request.abort();
    const timer = setTimeout(cancel, this.config.notify_timeout);
    stop?.addEventListener('abort', cancel);
    try {
      stop?.throwIfAborted();
      return judge(await this.send(id, body, request.signal));
    } catch (error) {
      if (stop?.aborted) return { kind: 'lasting', message: 'The run was interrupted.' };
      const message = request.signal.aborted
        ? `The webhook did not answer within ${formatDuration(this.config.notify_timeout)}. Check it, or raise --notify-timeout.`
        : `Cannot reach the webhook (${codeOf((error as Error).cause) ?? 'no connection'}). Check --notify and the network.`;
      return { kind: 'passing', message };
    } finally {
      clearTimeout(timer);
      stop?.removeEventListener('abort', cancel);
    }
  }

  private async send(id: string, body: string, signal: AbortSignal): Promise<Response> {
    const headers = { 'content-type': 'application/json', 'idempotency-key': id, ...this.#authorization };
    for (let [url, redirects] = [this.#url, 0]; ; redirects++) {
      const response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'manual' });
      await response.body?.cancel();
      // Other redirects turn a post into a page view, whose 200 would pass for a delivery.
      const location = [307, 308].includes(response.status) && response.headers.get('location');
      if (!location || redirects === MOST_REDIRECTS) return response;
      url = new URL(location, url);
      if (url.origin !== this.#url.origin) return response;
    }
  }
}

function judge({ ok, status, headers }: Response): PostFailure | undefined {
  if (ok) return undefined;
  const said = `The webhook answered ${status}`;
  if (status < 400)
    return { kind: 'lasting', message: `${said}, a redirect that is not followed. Set --notify to the final address.` };
  if ([400, 409, 413, 422].includes(status))
    return { kind: 'message', message: `${said} and refused the message. Check --notify-format.` };
  if (status < 500 && status !== 408 && status !== 429)
    return { kind: 'lasting', message: `${said}. Check --notify: the URL may be wrong or revoked.` };
  const header = headers.get('retry-after') ?? '';
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * SECOND : Date.parse(header) - Date.now();
  const retryAfter = Number.isNaN(wait) ? undefined : Math.min(Math.max(0, Math.ceil(wait)), LONGEST_PAUSE);
  return { kind: 'passing', message: `${said}.`, retryAfter };
}
