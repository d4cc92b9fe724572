import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startApi } from '../lookups/server.js';
import { runCli, startCli } from '../support/cli.js';
import { firing, testLake } from '../support/lake.js';

/** A lake with a fresh alert waiting, a webhook, and a broker that hangs up on everyone. */
async function outage() {
  const broker = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(broker, 'listening');
  onTestFinished(() => void broker.close());
  const [lake, webhook] = [testLake(), await startApi()];
  lake.land([firing('10:00', { timestamp: new Date(Date.now() - 600_000).toISOString() })]);
  const kafka = ['--kafka-brokers', `127.0.0.1:${broker.address().port}`, '--kafka-topic', 'alerts'];
  return { lake, webhook, args: ['run-all', '--lake', lake.folder, ...kafka, '--notify', webhook.url] };
}

test('a run reads its files and notifies, and then fails for the broker', async () => {
  const { lake, webhook, args } = await outage();
  const { status, stderr } = await runCli(args);
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/Kafka broker.*went on: 1 event/s) });
  expect(await lake.column('select count(*) from platinum_incidents')).toEqual([1]);
  expect(webhook.requests).toHaveLength(1);
});

test('a watch starts without the broker, and fails if it is still down at the end', async () => {
  const { webhook, args } = await outage();
  const { child, output, done } = startCli([...args, '--watch']);
  onTestFinished(() => void child.kill('SIGKILL'));
  await vi.waitFor(() => expect(webhook.requests, output.stderr).toHaveLength(1), 25_000);
  child.kill('SIGTERM');
  expect(await done).toMatchObject({
    status: 143,
    stderr: expect.stringMatching(/Trying again shortly.*error: Kafka/s),
  });
});
