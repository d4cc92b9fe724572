import { expect, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { accessOf } from '../../src/sources/kafka/access.js';

async function settings(flags: Record<string, string | undefined>) {
  return (await loadConfig({ flags: { 'kafka-brokers': 'kafka-1', 'kafka-topic': 'alerts', ...flags } })).kafka;
}

test('brokers are names or addresses, with or without a port', async () => {
  expect(accessOf(await settings({ 'kafka-brokers': 'kafka-1, [::1]:9093' }), {}).brokers).toEqual([
    { host: 'kafka-1', port: 9092 },
    { host: '::1', port: 9093 },
  ]);
});

test.each([
  [{ 'kafka-brokers': undefined }, /needs --kafka-brokers/],
  [{ 'kafka-topic': undefined }, /needs --kafka-topic/],
  [{ 'kafka-topic': 'alerts.*' }, /no topic's name/],
  [{ 'kafka-brokers': 'a:1,ssl://me:secret@b:2' }, /^(?!.*secret).*entry 2 must be HOST:PORT/],
  [{ 'kafka-username': 'me' }, /ALERTPIPE_KAFKA_PASSWORD/],
  [{ 'kafka-sasl': 'plain' }, /needs --kafka-username/],
  [{ 'kafka-ca': 'absent.pem' }, /absent.pem cannot be read/],
  [{ 'kafka-ca': 'package.json' }, /is not PEM/],
  [{ 'kafka-cert': 'cert.pem' }, /go together/],
  [{ 'starting-offsets': 'newest' }, /must be earliest, latest, or offsets/],
  [{ 'starting-offsets': '{"alerts":{"0":-3}}' }, /must be earliest/],
  [{ 'starting-offsets': '{"alerts":5}' }, /must be earliest/],
])('%j is refused before any connection', async (flags, message) => {
  await expect(settings(flags).then((config) => accessOf(config, {}))).rejects.toThrow(message);
});
