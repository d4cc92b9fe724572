import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { maintain } from '../../src/index.js';
import { LocalStorage } from '../../src/storage/local.js';
import { AlertpipeError } from '../../src/support/errors.js';
import { contents, delivery, filesIn, orphans } from '../safety/support.js';
import { executable, runCli, startCli } from '../support/cli.js';
import { testLake } from '../support/lake.js';
import { startModelServer } from '../support/model-server.js';

test('a second run waits, or gives up naming the first, whose death frees the lake', async () => {
  const [lake, server] = [testLake(), await startModelServer(() => 'hang')];
  lake.land(delivery(600).slice(0, -1));
  const args = ['run-all', '--lake', lake.folder];
  const holder = startCli([...args, '--model', 'm', '--llm-url', server.url]);
  onTestFinished(() => holder.child.kill('SIGKILL'));
  await server.received(1);

  const impatient = await runCli([...args, '--lock-timeout', '0s']);
  expect(impatient.status).toBe(1);
  expect(impatient.stderr).toMatch(new RegExp(`held by process ${holder.child.pid} .* --lock-timeout`));

  const patient = startCli(args);
  while (!patient.output.stderr.includes('Waiting for another run')) await once(patient.child.stderr, 'data');
  holder.child.kill('SIGKILL');
  expect((await patient.done).status).toBe(0);
  expect(await lake.column('select analyzer from platinum_incidents')).toEqual(['rules']);
});

test.skipIf(process.platform === 'win32')('a write that the system refuses is explained and cleared away', async () => {
  const [lake, undisturbed] = [testLake(), testLake()];
  for (const each of [lake, undisturbed]) each.land(delivery(600));
  await undisturbed.run();
  // POSIX counts blocks of 512 bytes. The first limit stops the spool, the others Bronze's or Gold's Parquet.
  for (const blocks of [0, 2, 16]) {
    const command = [`ulimit -f ${blocks}; exec "$@"`, 'sh', process.execPath, executable, 'run-all'];
    const { status, stderr } = spawnSync('sh', ['-c', ...command, '--lake', lake.folder], { encoding: 'utf8' });
    expect(stderr).toContain(lake.folder);
    expect(stderr).toMatch(/^error: .*(size limit|too large).*\n$/);
    expect(status).toBe(1);
    expect(orphans(lake)).toEqual([]);
    expect(filesIn(join(lake.folder, '_alertpipe')).filter((path) => /\.work|\.tmp/.test(path))).toEqual([]);
  }
  await lake.run();
  expect(await contents(lake)).toEqual(await contents(undisturbed));
});

test('on a full disk, maintain frees what it can before it needs to write', async () => {
  const lake = testLake({ retention: { removed_files: 0 } });
  for (const minutes of [600, 601]) {
    lake.land(delivery(minutes));
    await lake.run();
  }
  const platinumFiles = () => filesIn(join(lake.folder, 'platinum_incidents')).filter((path) => /^part/.test(path));
  expect(platinumFiles()).toHaveLength(2);
  const storage = Object.assign(new LocalStorage(lake.folder), {
    putIfAbsent: () => Promise.reject(new AlertpipeError('the disk is full')),
  });
  await expect(maintain(lake.open({}, { storage }))).rejects.toThrow('full');
  expect(platinumFiles()).toHaveLength(1);
});
