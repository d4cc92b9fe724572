import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const SECRET = 'T0-s3cr3t';

/** A loopback webhook. `reply` gives a status and headers for each post, or nothing to leave it unanswered. */
export async function startWebhook() {
  const hook = { url: '', posts: [], reply: (_post) => [200] };
  const server = createServer(async (request, response) => {
    const post = { path: request.url, headers: request.headers, body: await json(request) };
    hook.posts.push(post);
    const [status, headers] = hook.reply(post) ?? [];
    if (status) response.writeHead(status, headers).end(`about ${request.url}`);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  hook.url = `http://127.0.0.1:${server.address().port}/hooks/${SECRET}`;
  return hook;
}
