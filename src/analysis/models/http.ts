import { formatDuration } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { readCapped } from '../../support/http.js';
import type { ModelConfig } from './chat.js';
import type { Endpoint } from './endpoint.js';
import { connectionFailure, RequestFailure, statusFailure } from './failures.js';

const LARGEST_REPLY = 1024 * 1024;
const MOST_REDIRECTS = 3;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Posts JSON text and returns the body of a successful answer. */
export type Post = (json: string, signal?: AbortSignal) => Promise<string>;

export function createPost(config: ModelConfig, endpoint: Endpoint): Post {
  return async (json, signal) => {
    signal?.throwIfAborted();
    const request = new AbortController();
    const cancel = () => request.abort(signal?.reason);
    const timer = setTimeout(() => request.abort(timedOut(config)), Math.min(config.timeout, LONGEST_TIMER));
    signal?.addEventListener('abort', cancel);
    try {
      const response = await send(endpoint, json, request.signal);
      const text = await readCapped(response, LARGEST_REPLY);
      if (text === undefined) throw new RequestFailure('incident', 'The reply is larger than 1 MiB.');
      if (response.ok) return text;
      throw statusFailure(response, text, config, endpoint);
    } catch (error) {
      request.signal.throwIfAborted();
      if (error instanceof RequestFailure || error instanceof AlertpipeError) throw error;
      throw connectionFailure(error, config, endpoint);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  };
}

function timedOut({ timeout }: ModelConfig): RequestFailure {
  const message = `No reply within ${formatDuration(timeout)}. Raise --llm-timeout or lower --concurrency.`;
  return new RequestFailure('passing', message);
}

async function send({ url: start, authorization, label, redact }: Endpoint, body: string, signal: AbortSignal) {
  const headers = { 'content-type': 'application/json', ...(authorization && { authorization }) };
  const dispatcher = patientDispatcher as unknown as RequestInit['dispatcher'];
  let url = start;
  for (let redirects = 0; ; redirects++) {
    const response = await fetch(url, { method: 'POST', headers, body, signal, redirect: 'manual', dispatcher });
    const location = response.headers.get('location');
    if (response.status < 300 || response.status >= 400 || !location) return response;
    await response.body?.cancel();
    url = new URL(location, url);
    // Another origin would get the key and the incident's logs.
    if (url.origin !== start.origin || redirects === MOST_REDIRECTS) {
      throw new AlertpipeError(
        `The model server at ${label} redirects to ${redact(url.origin + url.pathname)}, which is not followed. Set --llm-url to the final address if you trust it.`,
      );
    }
  }
}

interface Dispatcher {
  dispatch(options: object, handler: object): boolean;
}

// fetch gives up after 300 s without headers, whatever its signal says, and a model on a CPU can take longer. Only a
// dispatcher can lift that limit; Node keeps its own, with any proxy settings, under these shared symbols.
const patientDispatcher: Dispatcher = {
  dispatch(options, handler) {
    const shared: Dispatcher =
      Reflect.get(globalThis, Symbol.for('undici.globalDispatcher.2')) ??
      Reflect.get(globalThis, Symbol.for('undici.globalDispatcher.1'));
    return shared.dispatch({ ...options, headersTimeout: 0, bodyTimeout: 0 }, handler);
  },
};
