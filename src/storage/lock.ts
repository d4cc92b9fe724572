import { createHash } from 'node:crypto';
import {
  closeSync,
  constants,
  ftruncateSync,
  mkdirSync,
  openSync,
  readFileSync,
  realpathSync,
  writeSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../support/duration.js';
import { AlertpipeError, codeOf, messageOf } from '../support/errors.js';
import { printable, shorten } from '../support/text.js';
import type { Millis } from '../support/time.js';
import { fileFailure } from './failure.js';

export interface Lock {
  release(): Promise<void>;
}

interface LockOptions {
  /** How long to wait for another holder. */
  timeout: Millis;
  /** Called once, if another process holds the lock. */
  onWait?: (holder: string) => void;
  signal?: AbortSignal;
}

/** Locks an open file, or returns undefined if it is already locked. The caller closes the file after `release`. */
type Mechanism = (descriptor: number, file: string) => Promise<Lock | undefined>;

const POLL_INTERVAL = 50;

/** The operating system holds the lock and frees it when the process ends. The file only says who has it. */
export async function acquireLock(file: string, { timeout, onWait, signal }: LockOptions): Promise<Lock> {
  const mechanism = await chooseMechanism(file);
  const deadline = performance.now() + timeout;
  for (let attempt = 0; ; attempt++) {
    signal?.throwIfAborted();
    const lock = await tryLock(file, mechanism).catch((error) => Promise.reject(fileFailure('lock', file, error)));
    if (lock) return lock;
    const remaining = deadline - performance.now();
    if (remaining <= 0) {
      throw new AlertpipeError(
        `${file} is held by ${holderOf(file)}; gave up after ${formatDuration(timeout)}. ` +
          'Let that run finish, or wait longer with --lock-timeout.',
      );
    }
    if (attempt === 0) onWait?.(holderOf(file));
    await sleep(Math.min(POLL_INTERVAL, remaining));
  }
}

async function tryLock(file: string, mechanism: Mechanism): Promise<Lock | undefined> {
  mkdirSync(dirname(file), { recursive: true });
  const descriptor = openSync(file, constants.O_RDWR | constants.O_CREAT);
  let held: Lock | undefined;
  try {
    held = await mechanism(descriptor, file);
  } finally {
    if (!held) closeSync(descriptor);
  }
  if (!held) return undefined;
  recordHolder(descriptor);
  const { release } = held;
  let released: Promise<void> | undefined;
  // The file stays: deleting it would let two processes lock two files of one name.
  return { release: () => (released ??= release().finally(() => closeSync(descriptor))) };
}

function recordHolder(descriptor: number): void {
  try {
    ftruncateSync(descriptor);
    writeSync(descriptor, `process ${process.pid} on ${hostname()} since ${new Date().toISOString()}\n`, 0);
  } catch {
    // The note is optional: on a full disk, vacuum must still get the lock to free space.
  }
}

function holderOf(file: string): string {
  try {
    return printable(shorten(readFileSync(file, 'utf8').trim(), 200)) || 'another process';
  } catch {
    // Windows forbids reading a locked file.
    return 'another process';
  }
}

async function chooseMechanism(file: string): Promise<Mechanism> {
  try {
    // Pinned: from 1.6 this addon crashes Node 20.
    const { tryLock, unlock } = await import('fs-native-extensions');
    return async (descriptor) => (tryLock(descriptor) ? { release: async () => unlock(descriptor) } : undefined);
  } catch (error) {
    if (process.platform === 'linux') return bindAbstractSocket;
    const cause = messageOf(error).split('\n')[0];
    throw new AlertpipeError(`Cannot lock ${file}: fs-native-extensions did not load (${cause}). Reinstall alertpipe.`);
  }
}

/** The fallback for musl, where the addon does not load. Only one process can bind the name, and its exit frees it. */
async function bindAbstractSocket(_descriptor: number, file: string): Promise<Lock | undefined> {
  const { createServer } = await import('node:net');
  const name = `\0alertpipe-${createHash('sha256').update(realpathSync(file)).digest('hex')}`;
  const server = createServer((connection) => connection.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.once('error', (error) => (codeOf(error) === 'EADDRINUSE' ? resolve(undefined) : reject(error)));
    server.listen(name, () => resolve({ release: () => new Promise((closed) => server.close(() => closed())) }));
  });
}
