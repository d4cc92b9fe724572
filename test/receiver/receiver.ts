import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { startReceiver } from '../../src/sources/receiver/server.js';
import { startCli } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

/** The content of each file in the folder, oldest first. */
export function filesIn(folder) {
  return existsSync(folder)
    ? readdirSync(folder)
        .sort()
        .map((name) => readFileSync(join(folder, name), 'utf8'))
    : [];
}

export function bodiesIn(folder) {
  return filesIn(folder).flatMap((text) =>
    text
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line).body),
  );
}

/** A body that is neither text nor bytes is sent as JSON. */
export async function post(url, body, headers = {}) {
  const isRaw = typeof body === 'string' || body instanceof Uint8Array || body instanceof ReadableStream;
  const response = await fetch(url, {
    method: 'POST',
    body: isRaw ? body : JSON.stringify(body),
    headers,
    duplex: 'half',
  });
  return { status: response.status, ...JSON.parse((await response.text()) || '{}') };
}

/** A receiver in this process, on a free loopback port. It stops with the test. */
export async function testReceiver(options = {}) {
  const folder = join(scratchFolder(), 'landing');
  const warnings = [];
  const { receive, ingest } = defaultConfig();
  const reporter = { progress() {}, note() {}, warn: (text) => warnings.push(text) };
  const receiver = await startReceiver({
    ...receive,
    port: 0,
    folder,
    mask: ingest.mask,
    token: undefined,
    reporter,
    ...options,
  });
  onTestFinished(receiver.stop);
  return {
    ...receiver,
    folder,
    warnings,
    bodies: () => bodiesIn(folder),
    post: (body, headers = {}, path = '/') => post(receiver.url + path, body, headers),
  };
}

/** `alertpipe receive` on a free loopback port, once it listens. */
export async function startReceiveCommand(lake, { port = 0, env = {} } = {}) {
  const cli = startCli(['receive', '--lake', lake, '--port', String(port)], { env });
  onTestFinished(() => void cli.child.kill('SIGKILL'));
  const url = await new Promise((resolve, reject) => {
    cli.child.stdout.once('data', (text) => resolve(/http:\S+/.exec(text)?.[0]));
    void cli.done.then(({ stderr }) => reject(new Error(stderr)));
  });
  return { ...cli, url };
}
