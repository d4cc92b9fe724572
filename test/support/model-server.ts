import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const GOOD_ANALYSIS = {
  summary: 'The model read the evidence.',
  patterns: ['errors after a deployment'],
  root_cause: 'A bad release.',
  confidence_score: 0.8,
  recommended_action: 'Roll back.',
};

export interface ModelRequest {
  /** From 0, in order of arrival. */
  index: number;
  /** With the query. */
  path: string;
  headers: IncomingHttpHeaders;
  body: Record<string, unknown>;
  prompt: string;
}

export type ModelReply =
  /** What the model says, wrapped as the request's API would wrap it. */
  | { content: unknown; finish?: 'stop' | 'length' | 'content_filter'; thinking?: string }
  /** Any HTTP answer. A body that is not a string is sent as JSON. */
  | { status: number; body?: unknown; headers?: Record<string, string> }
  /** Never answer. */
  | 'hang'
  /** Close the connection without an answer. */
  | 'drop';

/** Returning nothing gives `GOOD_ANALYSIS`. */
export type Script = (request: ModelRequest) => ModelReply | undefined | Promise<ModelReply | undefined>;

/** A loopback server that follows Ollama's `/api/chat` and OpenAI's `/chat/completions`. It stops with the test. */
export async function startModelServer(script: Script = () => undefined) {
  const requests: ModelRequest[] = [];
  let open = 0;
  const server = createServer(async (incoming, response) => {
    open++;
    handle.peakConcurrency = Math.max(handle.peakConcurrency, open);
    response.on('close', () => open--);
    const body = (await json(incoming).catch(() => undefined)) as Record<string, unknown> | undefined;
    if (!body) return send(response, 400, { error: 'the request is not JSON' });
    const prompt = (body.messages as { content: string }[]).map(({ content }) => content).join('\n');
    const request = { index: requests.length, path: incoming.url ?? '', headers: incoming.headers, body, prompt };
    requests.push(request);
    server.emit('recorded');
    answer(response, request, (await script(request)) ?? { content: JSON.stringify(GOOD_ANALYSIS) });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const handle = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    peakConcurrency: 0,
    /** Settles once this many requests have arrived. */
    async received(count: number): Promise<void> {
      while (requests.length < count) await once(server, 'recorded');
    },
    /** Afterwards `url` is an address that refuses connections. */
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
  onTestFinished(handle.close);
  return handle;
}

function answer(response: ServerResponse, { path, body }: ModelRequest, reply: ModelReply): void {
  if (reply === 'hang') return;
  if (reply === 'drop') {
    response.destroy();
  } else if ('status' in reply) {
    send(response, reply.status, reply.body ?? '', reply.headers);
  } else {
    const { content, finish = 'stop', thinking } = reply;
    const message = { role: 'assistant', content, thinking };
    if (/\/api\/chat($|\?)/.test(path)) {
      send(response, 200, { model: body.model, message, done: true, done_reason: finish });
    } else if (/\/(chat\/completions|invocations)\/?($|\?)/.test(path)) {
      send(response, 200, { model: body.model, choices: [{ index: 0, message, finish_reason: finish }] });
    } else {
      send(response, 404, '404 page not found');
    }
  }
}

function send(response: ServerResponse, status: number, body: unknown, headers: Record<string, string> = {}): void {
  const isText = typeof body === 'string';
  response.writeHead(status, { 'content-type': isText ? 'text/plain' : 'application/json', ...headers });
  response.end(isText ? body : JSON.stringify(body));
}
