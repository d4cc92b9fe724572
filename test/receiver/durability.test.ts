import { rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { LandingWriter } from '../../src/sources/receiver/landing-writer.js';
import { scratchFolder } from '../support/scratch.js';
import { filesIn, testReceiver } from './receiver.js';

const probe = await open(new URL(import.meta.url));
const fileHandle = Object.getPrototypeOf(probe);
await probe.close();

const systemError = (code) => Object.assign(new Error(code), { code });

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

function testWriter() {
  const folder = scratchFolder();
  const writer = new LandingWriter(folder);
  const append = (text) =>
    writer.append(Buffer.from(`${text}\n`)).then(
      () => 'saved',
      ({ message }) => message,
    );
  return { folder, append, files: () => writer.close().then(() => filesIn(folder).sort()) };
}

test('nothing is acknowledged before its fsync, and lines that wait share one', async () => {
  const { append, files } = testWriter();
  let release: () => void;
  const sync = vi.spyOn(fileHandle, 'datasync').mockReturnValueOnce(
    new Promise((resolve) => {
      release = resolve;
    }),
  );
  const acknowledged = vi.fn();
  const all = ['a', 'b', 'c', 'd'].map((line) => append(line).then(acknowledged));
  await vi.waitFor(() => expect(sync).toHaveBeenCalled(), 30_000);
  expect(acknowledged).not.toHaveBeenCalled();
  release();
  await Promise.all(all);
  expect(sync).toHaveBeenCalledTimes(2);
  expect(await files()).toEqual(['a\nb\nc\nd\n']);
});

test.each([
  [7, ['a\nbbbb\n', 'd\n']],
  [4, ['a\nbbbb', 'd\n']],
])('a disk that fills %i bytes into a group keeps exactly the lines that were acknowledged', async (room, expected) => {
  const { append, files } = testWriter();
  const { write } = fileHandle;
  vi.spyOn(fileHandle, 'write')
    .mockImplementationOnce(write)
    .mockImplementationOnce(function (bytes) {
      return write.call(this, bytes, 0, room);
    })
    .mockRejectedValueOnce(systemError('ENOSPC'));
  const results = await Promise.all(['a', 'bbbb', 'cccc'].map(append));
  expect([...results, await append('d')]).toEqual(['saved', 'saved', expect.stringContaining('disk is full'), 'saved']);
  expect(await files()).toEqual(expected);
});

test('a new hour, or the removal of the folder, begins a new file', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.UTC(2026, 2, 2, 10, 59) });
  const { folder, append, files } = testWriter();
  await append('a');
  rmSync(folder, { recursive: true });
  await append('b');
  await append('c');
  vi.setSystemTime(Date.UTC(2026, 2, 2, 11));
  await append('d');
  expect(await files()).toEqual(['b\nc\n', 'd\n']);
});

test('a failed fsync asks the sender to retry, and shows in health until a write succeeds', async () => {
  const { url, post, warnings } = await testReceiver();
  const health = async () => (await fetch(`${url}/health`)).status;
  vi.spyOn(fileHandle, 'datasync').mockRejectedValueOnce(systemError('EIO'));
  expect([(await post({})).status, await health()]).toEqual([503, 503]);
  expect(warnings).toEqual([expect.stringContaining('Check the disk')]);
  expect([(await post({})).status, await health()]).toEqual([200, 200]);
});
