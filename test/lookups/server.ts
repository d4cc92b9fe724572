import { once } from 'node:events';
import { createServer } from 'node:http';
import { onTestFinished } from 'vitest';

/** A loopback API that stops with the test. `script` may answer; unless it returns true, the path is echoed as JSON. */
export async function startApi(script = (_request, _response) => false) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ url: request.url, headers: request.headers });
    server.emit('recorded');
    if (!script(request, response)) response.end(JSON.stringify({ path: request.url }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  onTestFinished(close);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    close,
    /** The paths since the last call, sorted. */
    take: () =>
      requests
        .splice(0)
        .map(({ url }) => url)
        .sort(),
    async received(count) {
      while (requests.length < count) await once(server, 'recorded');
    },
  };
}
