import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readToken } from '../../src/sources/receiver/access.js';
import { runCli } from '../support/cli.js';
import { firing, jsonl, testLake } from '../support/lake.js';
import { scratchFolder } from '../support/scratch.js';
import { post, startReceiveCommand, testReceiver } from './receiver.js';

test('what is posted reaches Bronze, and SIGTERM stops the command with status 0', async () => {
  const lake = testLake();
  const token = 'one-token-for-this-test';
  const { url, child, done } = await startReceiveCommand(lake.folder, { env: { ALERTPIPE_TOKEN: token } });
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  await post(url, firing('10:00'));
  await post(`${url}/?token=${token}`, firing('10:01'));
  await post(`${url}/?token=${token}`, jsonl([firing('10:02'), firing('10:03')]));
  child.kill('SIGTERM');
  const { status, stdout, stderr } = await done;
  expect([status, stderr]).toEqual([0, expect.stringContaining('storing 2 bodies and refusing 1 request')]);
  expect(stdout + stderr).not.toContain(token);
  await lake.ingest();
  expect(await lake.column('select minute(timestamp) from bronze_events order by 1')).toEqual([1, 2, 3]);
});

test('with no token it refuses to start beyond loopback', async () => {
  // An address reserved for documentation, which could not be bound even without the guard.
  const { status, stderr } = await runCli(['receive', '--host', '192.0.2.1', '--port', '0'], { cwd: scratchFolder() });
  expect([status, stderr]).toEqual([2, expect.stringContaining('ALERTPIPE_TOKEN')]);
});

test('a port in use and a folder that cannot be made are reported at the start', async () => {
  const { url } = await testReceiver();
  await expect(testReceiver({ port: Number(new URL(url).port) })).rejects.toThrow('another --port');
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  await expect(testReceiver({ folder: join(file, 'landing') })).rejects.toThrow('another --lake');
});

test('a token file beats the variable, and must hold a token', () => {
  const [file, env] = [join(scratchFolder(), 'token'), { ALERTPIPE_TOKEN: 'variable' }];
  expect(() => readToken(file, env)).toThrow('Cannot read the token file');
  writeFileSync(file, '\n');
  expect(() => readToken(file, env)).toThrow('must hold the token');
  writeFileSync(file, 'file\r\n');
  expect([readToken(file, env), readToken(undefined, env), readToken(undefined, { ALERTPIPE_TOKEN: ' ' })]).toEqual([
    'file',
    'variable',
    undefined,
  ]);
});
