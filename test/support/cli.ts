import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const executable = fileURLToPath(new URL('../../bin/alertpipe.js', import.meta.url));

/** Starts the built CLI. `done` settles with its exit status and output. */
export function startCli(args, { cwd = undefined, env = {}, input = '' } = {}) {
  const child = spawn(process.execPath, [executable, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  const done = new Promise((resolve) => child.on('close', (status, signal) => resolve({ status, signal, ...output })));
  return { child, output, done };
}

export function runCli(args, options = {}) {
  return startCli(args, options).done;
}
