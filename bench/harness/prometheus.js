import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** @typedef {{ path: string, body: string }} Request */

/** @param {import('node:http').RequestListener} [listener] */
async function listen(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (server.address());
  return { address: `127.0.0.1:${port}`, close: () => new Promise((resolve) => server.close(resolve)) };
}

/**
 * Runs `work` while a Prometheus serves the folder's `data`.
 * @template T
 * @param {string} folder
 * @param {(url: string) => Promise<T>} work
 */
export async function withPrometheus(folder, work) {
  const { address, close } = await listen();
  await close();
  const flags = {
    'config.file': join(folder, 'prometheus.yml'),
    'web.listen-address': address,
    'storage.tsdb.path': join(folder, 'data'),
    'storage.tsdb.retention.time': '100y',
    // Or it would compact the history in the middle of a measurement.
    'storage.tsdb.max-block-duration': '2h',
    'log.level': 'error',
  };
  const args = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  const child = spawn('prometheus', args, { stdio: ['ignore', 'ignore', 'inherit'] });
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  try {
    while (!(await fetch(`http://${address}/-/ready`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error('Prometheus did not start.');
      await sleep(100);
    }
    return await work(`http://${address}`);
  } finally {
    child.kill();
    await exited;
  }
}

/**
 * The requests that `work` makes of a server, through a proxy whose address it is given.
 * @param {string} url
 * @param {(proxy: string) => Promise<unknown>} work
 */
export async function recordRequests(url, work) {
  /** @type {Request[]} */
  const requests = [];
  const proxy = await listen(async (request, response) => {
    const { url: path = '', method, headers } = request;
    const body = await text(request);
    requests.push({ path, body });
    send(url + path, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers)),
    )
      .on('error', () => response.destroy())
      .end(body);
  });
  await work(`http://${proxy.address}`).finally(proxy.close);
  return requests;
}
