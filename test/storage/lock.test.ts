import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { acquireLock } from '../../src/storage/lock.js';
import { scratchFolder } from '../support/scratch.js';

const PATIENT = { timeout: 30_000 };
const mechanisms = process.platform === 'linux' ? ['file lock', 'socket'] : ['file lock'];

describe.each(mechanisms)('by %s', (mechanism) => {
  beforeEach(() => {
    if (mechanism === 'socket') vi.doMock('fs-native-extensions', () => Promise.reject(new Error('no addon')));
    return () => vi.doUnmock('fs-native-extensions');
  });

  async function heldLock() {
    const file = join(scratchFolder(), 'new', 'lock');
    const lock = await acquireLock(file, { timeout: 0 });
    onTestFinished(() => lock.release());
    return { file, lock };
  }

  test('a second holder gives up, naming the first and the flag', async () => {
    const { file } = await heldLock();
    await expect(acquireLock(file, { timeout: 0 })).rejects.toThrow(
      new RegExp(`held by process ${process.pid} on .*--lock-timeout`),
    );
  });

  test('a waiter is told once, and follows the release', async () => {
    const { file, lock } = await heldLock();
    const onWait = vi.fn(() => void lock.release());
    await (await acquireLock(file, { ...PATIENT, onWait })).release();
    expect(onWait).toHaveBeenCalledExactlyOnceWith(expect.stringContaining(`process ${process.pid}`));
  });

  test('waiting can be aborted', async () => {
    const { file } = await heldLock();
    const controller = new AbortController();
    const onWait = () => controller.abort(new Error('stopped'));
    await expect(acquireLock(file, { ...PATIENT, onWait, signal: controller.signal })).rejects.toThrow('stopped');
  });
});

test('the lock of a killed process is free', async () => {
  const file = join(scratchFolder(), 'lock');
  const built = new URL('../../dist/storage/lock.js', import.meta.url).href;
  const script = `const { acquireLock } = await import(process.argv[1]);
    await acquireLock(process.argv[2], { timeout: 0 });
    console.log('locked');
    process.stdin.resume();`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, built, file]);
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  const onWait = vi.fn(() => void child.kill('SIGKILL'));
  await (await acquireLock(file, { ...PATIENT, onWait })).release();
  expect(onWait).toHaveBeenCalledWith(expect.stringContaining(`process ${child.pid} `));
});
