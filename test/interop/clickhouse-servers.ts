import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { vi } from 'vitest';
import { install, PYTHON } from './peers.js';

export const PASSWORD = 'pa55 word';

const config = (folder: string, port: number) => `<yandex>
  <logger><level>error</level><log>${folder}/log</log></logger>
  <listen_host>127.0.0.1</listen_host><http_port>${port}</http_port>
  <path>${folder}/</path><timezone>Asia/Kolkata</timezone><mark_cache_size>5368709120</mark_cache_size>
  <users_config>config.xml</users_config>
  <profiles><default/></profiles><quotas><default/></quotas>
  <users><default>
    <password>${PASSWORD}</password><profile>default</profile><quota>default</quota>
    <networks><ip>127.0.0.1</ip></networks>
  </default></users>
</yandex>`;

/** chdb is a library, so this gives it as much of ClickHouse's HTTP interface as the client uses. */
const CHDB = `
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse
from chdb.session import Session
session = Session("data")
class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_): pass
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        query = parse_qs(urlparse(self.path).query).get("query", [None])[0]
        if query:
            with open("rows.bin", "wb") as file: file.write(body)
        try:
            result = session.query(query.replace(" format ", " from infile 'rows.bin' format ") if query else body.decode(), "JSONEachRow")
            status, answer = 200, result.bytes() if result is not None else b""
        except Exception as error:
            status, answer = 500, str(error).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(answer)))
        self.end_headers()
        self.wfile.write(answer)
HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
`;

async function listen(server = createServer()): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Starts a server behind a proxy, which shows `before` each statement and then passes it on. */
export async function startClickHouse(kind: 'debian' | 'chdb') {
  if (kind === 'chdb') await install('chdb');
  const [cwd, probe] = [mkdtempSync(join(tmpdir(), 'alertpipe-clickhouse-')), createServer()];
  const port = await listen(probe);
  await once(probe.close(), 'close');
  if (kind === 'debian') writeFileSync(join(cwd, 'config.xml'), config(cwd, port));
  const binary = existsSync('/usr/sbin/clickhouse-server') ? '/usr/sbin/clickhouse-server' : 'clickhouse-server';
  const child =
    kind === 'chdb'
      ? spawn(PYTHON, ['-c', CHDB, String(port)], { cwd, stdio: 'ignore' })
      : spawn(binary, [`--config-file=${cwd}/config.xml`], { cwd, stdio: 'ignore' });

  async function sql(body: string): Promise<string> {
    const headers = { 'X-ClickHouse-User': 'default', 'X-ClickHouse-Key': PASSWORD };
    const reply = await fetch(`http://127.0.0.1:${port}/`, { method: 'POST', body, headers });
    if (!reply.ok) throw new Error(await reply.text());
    return reply.text();
  }
  await vi
    .waitFor(() => sql('select 1'), { timeout: 60_000, interval: 200 })
    .catch((error: unknown) => {
      child.kill('SIGKILL');
      throw error;
    });

  const control = { before: async (_statement: string): Promise<unknown> => undefined };
  const proxy = createServer(async (incoming, reply) => {
    const { url: path = '', method } = incoming;
    const { 'transfer-encoding': _, ...headers } = incoming.headers;
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    await control.before(new URL(path, 'http://127.0.0.1').searchParams.get('query') ?? String(body));
    request({ host: '127.0.0.1', port, path, method, headers, agent: false }, (answer) =>
      answer.pipe(reply.writeHead(answer.statusCode ?? 500, answer.headers)),
    )
      .on('error', () => reply.destroy())
      .end(body);
  });
  return Object.assign(control, {
    url: `http://127.0.0.1:${await listen(proxy)}`,
    sql,
    async stop() {
      proxy.close().closeAllConnections();
      if (child.kill('SIGKILL')) await once(child, 'exit');
      rmSync(cwd, { recursive: true, force: true });
    },
  });
}
