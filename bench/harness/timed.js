import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ROOT, WORK } from './folders.js';

const MEMORY_HOOK = new URL('report-peak-memory.js', import.meta.url).href;
// The user's own settings, such as a model, must not reach a measured run.
export const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith('ALERTPIPE_')),
);

/**
 * Wall time from start to exit. Any status but 0 is an error.
 * @param {string} command
 * @param {string[]} args
 */
export async function timed(command, args, env = {}) {
  const started = performance.now();
  const child = spawn(command, args, {
    cwd: WORK,
    env: { ...ENVIRONMENT, ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const [[status, signal], stdout, stderr, peak] = await Promise.all([
    once(child, 'close'),
    ...child.stdio.slice(1).map((stream) => text(/** @type {import('node:stream').Readable} */ (stream))),
  ]);
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0)
    throw new Error(`Ended with ${signal ?? status}: ${command} ${args.join(' ')}\n${stderr.slice(-4000)}`);
  return { seconds, peakBytes: peak ? Number(peak) : null, stdout };
}

/**
 * `script` is relative to the repository.
 * @param {string} script
 * @param {string[]} args
 */
export function timedNode(script, args) {
  return timed(process.execPath, ['--import', MEMORY_HOOK, join(ROOT, script), ...args]);
}

/** @param {string[]} args */
export function alertpipe(...args) {
  return timedNode('bin/alertpipe.js', args);
}
