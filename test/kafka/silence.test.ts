import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { KafkaSource } from '../../src/sources/kafka/source.js';

/** Accepts connections and never answers. */
async function silentServer() {
  const server = createServer((socket) => socket.on('error', () => {}).resume()).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const brokers = [`127.0.0.1:${(server.address() as AddressInfo).port}`];
  return { server, config: { ...defaultConfig().kafka, brokers, topics: ['alerts'] } };
}

test('a server that never answers is given up on, with or without TLS or a login', async () => {
  const { config } = await silentServer();
  const env = { ALERTPIPE_KAFKA_PASSWORD: 'secret' };
  await Promise.all(
    [{}, { tls: true }, { username: 'me' }].map(async (more) => {
      const { failure } = await KafkaSource.open({ ...config, ...more }, env);
      expect(failure?.message).toMatch(/no Kafka broker answered/);
    }),
  );
});

test('an interruption ends the wait', async () => {
  const { server, config } = await silentServer();
  const stop = new AbortController();
  server.on('connection', () => stop.abort(new Error('interrupted')));
  await expect(KafkaSource.open(config, {}, stop.signal)).rejects.toThrow('interrupted');
});
