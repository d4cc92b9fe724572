import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { install, PYTHON } from './peers.js';

// One request at a time: moto looks for a key and then writes it, and S3 does both as one.
const MOTO = `
import logging
from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import make_server
logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = make_server("127.0.0.1", 0, create_backend_app("s3"), threaded=False)
print(server.server_port, flush=True)
server.serve_forever()
`;

/** What the proxy does in place of passing a request on: answer with a status, or pass it on and lose the reply. */
export type Fault = number | 'lose reply' | 'cut body' | undefined;

/** Starts moto behind a proxy that logs requests as `PUT /bucket/key`, and asks `meddle` about each. */
export async function startS3() {
  await install('moto');
  const moto = spawn(PYTHON, ['-c', MOTO], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, AWS_EC2_METADATA_DISABLED: 'true' },
  });
  const port = Number(String((await once(moto.stdout, 'data'))[0]));
  const control = { requests: [] as string[], meddle: (_line: string): Fault | Promise<Fault> => undefined };

  const proxy = createServer(async (incoming, reply) => {
    const { method, url: path = '' } = incoming;
    const { expect: _, ...headers } = incoming.headers;
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const line = `${method} ${decodeURIComponent(path)}`;
    control.requests.push(line);
    const fault = await control.meddle(line);
    if (typeof fault === 'number') return void reply.writeHead(fault).end('<Error><Code>Injected</Code></Error>');
    request({ host: '127.0.0.1', port, method, path, headers, agent: false }, async (answer) => {
      const content = await buffer(answer);
      if (fault === 'lose reply') return void reply.destroy();
      reply.writeHead(answer.statusCode ?? 500, answer.headers);
      if (fault === 'cut body') reply.write(content.subarray(0, content.length >> 1), () => reply.destroy());
      else reply.end(content);
    })
      .on('error', () => reply.destroy())
      .end(body);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const [direct, proxied] = [port, (proxy.address() as AddressInfo).port].map((each) => `http://127.0.0.1:${each}`);
  await fetch(`${direct}/bucket`, { method: 'PUT' });
  return Object.assign(control, {
    direct,
    env: {
      AWS_ENDPOINT_URL: proxied,
      AWS_ENDPOINT_URL_S3: proxied,
      AWS_ACCESS_KEY_ID: 'dummy',
      AWS_SECRET_ACCESS_KEY: 'dummy',
      AWS_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_PROFILE: '',
      AWS_CONFIG_FILE: '/dev/null',
      AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
    },
    stop() {
      proxy.close().closeAllConnections();
      moto.kill('SIGKILL');
    },
  });
}
