import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const START_TIMEOUT = 120_000;

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (probe.address());
  await once(probe.close(), 'close');
  return port;
}

/** The lab's programs by name. Each runs in the output folder, and logs to a file under it. */
export class Processes {
  /** @type {Map<string, import('node:child_process').ChildProcess>} */
  #running = new Map();

  /** @param {string} folder */
  constructor(folder) {
    this.folder = folder;
    mkdirSync(join(folder, 'logs'), { recursive: true });
  }

  /**
   * Settles once the URL `ready` answers, if there is one.
   * @param {string} name
   * @param {string[]} command
   * @param {{ ready?: string, env?: Record<string, string> }} [options]
   */
  async start(name, [program, ...args], { ready, env } = {}) {
    const logFile = join(this.folder, 'logs', `${name}.log`);
    const log = openSync(logFile, 'a');
    const child = spawn(program, args, {
      cwd: this.folder,
      env: { ...process.env, no_proxy: '127.0.0.1', ...env },
      stdio: ['ignore', log, log],
    });
    closeSync(log);
    await once(child, 'spawn').catch(() => {
      throw new Error(`${program} is not on the PATH. docs/lab.md says what to install.`);
    });
    this.#running.set(name, child);
    child.once('exit', () => this.#running.delete(name));
    const deadline = Date.now() + START_TIMEOUT;
    while (ready && !(await fetch(ready).catch(() => undefined))?.ok) {
      if (!this.#running.has(name) || Date.now() > deadline) throw new Error(`${name} did not start. See ${logFile}.`);
      await sleep(100);
    }
  }

  /**
   * @param {string} name
   * @param {NodeJS.Signals} [signal]
   */
  async stop(name, signal = 'SIGTERM') {
    const child = this.#running.get(name);
    if (child?.kill(signal)) await once(child, 'exit');
  }

  /** In the reverse order of their start, so that nothing loses the receiver that it sends to. */
  async stopAll() {
    for (const name of [...this.#running.keys()].reverse()) await this.stop(name);
  }
}
