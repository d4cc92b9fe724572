import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type ServerHttp2Stream } from 'node:http2';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { defaultConfig } from '../../src/config/config.js';
import { parseAddress, sparkAddress } from '../../src/engine/spark/address.js';
import { Channel } from '../../src/engine/spark/channel.js';
import { sparkDialect } from '../../src/engine/spark/dialect.js';
import { javaPattern, javaReplacement } from '../../src/engine/spark/patterns.js';
import { field, message } from '../../src/engine/spark/protobuf.js';
import { Session } from '../../src/engine/spark/session.js';
import { SPARK_TABLES } from '../../src/engine/spark/tables.js';
import { Lake } from '../../src/lake/lake.js';
import { runStages } from '../../src/pipeline/run.js';
import { TABLES } from '../../src/tables/index.js';
import { scratchFolder } from '../support/scratch.js';

const GRPC = { ':status': 200, 'content-type': 'application/grpc' };

async function channelTo(answer: (stream: ServerHttp2Stream, method: string) => void): Promise<Channel> {
  const server = createServer().listen(0, '127.0.0.1');
  server.on('stream', (stream: ServerHttp2Stream, headers) =>
    answer(
      stream.resume().on('error', () => {}),
      headers[':path']?.split('/').at(-1) ?? '',
    ),
  );
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const channel = new Channel(parseAddress(`sc://127.0.0.1:${port}/;use_ssl=false;token=hush`, {}));
  onTestFinished(() => {
    channel.close();
    server.close();
  });
  return channel;
}

const end = (stream: ServerHttp2Stream, headers: object) =>
  stream.respond({ ...GRPC, ...headers }, { endStream: true });

test('a URL gives the server, TLS, the token and headers', () => {
  expect(parseAddress('sc://spark', {})).toMatchObject({ authority: 'spark:15002', tls: false });
  expect(parseAddress('sc://spark', { ALERTPIPE_SPARK_TOKEN: 't\n' })).toMatchObject({ tls: true, token: 't' });
  expect(parseAddress('sc://[::1]:443/;token=a%3Bb=;user_id=me;X-Cluster=7', {})).toEqual({
    authority: '[::1]:443',
    tls: true,
    token: 'a;b=',
    user: 'me',
    headers: { 'x-cluster': '7' },
  });
});

test.each([
  ['https://spark/;token=hush', 'must look like'],
  ['sc://spark:99999/;token=hush', 'must look like'],
  ['sc://spark/;token=hush%', 'stray %'],
  ['sc://spark/;token=hush%0Ax', 'printable'],
  ['sc://spark/;token=hush;use_ssl=yes', 'true or false'],
  ['sc://spark/;token=hush;use_ssl=false', 'unencrypted'],
])('%s is refused without being repeated', (url, words) => {
  expect(() => parseAddress(url, {})).toThrow(words);
  expect(() => parseAddress(url, {})).not.toThrow('hush');
});

test('wrong usage shows before a lake is made', async () => {
  const config = { ...defaultConfig(), lake: join(scratchFolder(), 'lake') };
  config.engine.name = 'spark';
  await expect(runStages(new Lake(config), ['dedup'])).rejects.toThrow('Add --spark-url');
  expect(existsSync(config.lake)).toBe(false);
  expect(() => sparkAddress({ ...config, lake: 's3://bucket/lake' }, {})).toThrow('in a folder');
});

test('replies are put together from any chunks', async () => {
  const reply = message({ 1: 300, 2: 'é'.repeat(40_000) });
  const frame = Buffer.concat([Buffer.alloc(5), reply]);
  frame.writeUInt32BE(reply.length, 1);
  const channel = await channelTo((stream) => {
    stream.respond(GRPC, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': 0 }));
    stream.end(Buffer.concat([frame, frame]));
  });
  const texts: string[] = [];
  await channel.call('ExecutePlan', message({}), undefined, (bytes) => texts.push(String(field(bytes, 2))));
  expect(texts).toEqual(Array(2).fill('é'.repeat(40_000)));
});

test.each([
  [{ 'grpc-status': 13, 'grpc-message': 'Bad hush.%0A%09at org.apache.Thing' }, /failed: Bad …\. Its driver's log/],
  [{ 'grpc-status': 16 }, /refused the token/],
  [{ ':status': 404 }, /is not Spark Connect/],
  [{ ':status': 503 }, /^Lost Spark .* HTTP 503/],
  [{}, /^Lost Spark .* closed/],
])('the answer %j is put into words', async (headers, words) => {
  const channel = await channelTo((stream) => end(stream, headers));
  await expect(channel.call('Config', message({}))).rejects.toThrow(words);
});

test('an interruption is sent to the server, and the job is waited for', async () => {
  const [stop, methods] = [new AbortController(), [] as string[]];
  let job: ServerHttp2Stream | undefined;
  const channel = await channelTo((stream, method) => {
    methods.push(method);
    job ??= stream;
    if (job === stream) return stop.abort(new Error('stopped'));
    end(stream, { 'grpc-status': 0 });
    end(job, { 'grpc-status': 13 });
  });
  await expect(new Session(channel, stop.signal).execute(message({}))).rejects.toThrow('stopped');
  expect(methods).toEqual(['ExecutePlan', 'Interrupt']);
});

test('text stays text, and patterns keep their meaning', () => {
  expect(sparkDialect.text(`\\'\${env:HOME}\n`)).toBe(String.raw`'\\\'\u0024{env:HOME}\u000a'`);
  expect(javaPattern(String.raw`\$[$\s[&\]]\s$`)).toBe(String.raw`(?d)\$[$\t\n\f\r \[\&\]][\t\n\f\r ]\z`);
  expect(javaReplacement(String.raw`\1$`)).toBe(String.raw`$1\$`);
});

test('every table named for Spark exists', () => {
  expect(TABLES.map(({ name }) => name)).toEqual(expect.arrayContaining([...SPARK_TABLES]));
});
