import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { startCli } from '../support/cli.js';
import { at, metric, testLake } from '../support/lake.js';
import { freeAddresses, PASSWORD, type Sent, startKafka, USER } from './kafka-broker.js';

let kafka: Awaited<ReturnType<typeof startKafka>>;
beforeAll(async () => {
  kafka = await startKafka();
});
afterAll(() => kafka?.stop());

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, index) => from + index);
const event = (value: number) => JSON.stringify(metric('10:00', { metric_value: value }));
const numbered = (from: number, to: number, partitions = 1): Sent[] =>
  range(from, to).map((value) => ({ value: event(value), partition: value % partitions }));
const until = (check: () => unknown) => vi.waitFor(check, { timeout: 90_000, interval: 100 });
const login = { ALERTPIPE_KAFKA_PASSWORD: PASSWORD };
const secure = () => ['--kafka-brokers', kafka.sasl, '--kafka-ca', kafka.cert, '--kafka-username', USER];

/** A new lake that reads these topics. */
function reading(topics: string) {
  const lake = testLake();
  const log = join(lake.folder, 'bronze_events', '_delta_log');
  const start = (args: string[], env = {}) => {
    const settings = { ALERTPIPE_KAFKA_BROKERS: kafka.plain, ...env };
    const run = startCli([...args, '--lake', lake.folder, '--kafka-topic', topics], { env: settings });
    onTestFinished(() => void run.child.kill('SIGKILL'));
    return run;
  };
  return {
    ...lake,
    start,
    ingest: (...flags: string[]) => start(['ingest', ...flags]).done,
    commits: () => (existsSync(log) ? readdirSync(log).filter((name) => /^\d+\.json$/.test(name)).length : 0),
    values: () => lake.column("select metric_value from bronze_events where event_type = 'metric' order by 1"),
    offsets: () => lake.column('select _kafka_offset from bronze_events order by 1'),
  };
}

async function topicWith(topic: string, messages: Sent[], settings = {}) {
  await kafka.ask('create', { topic, ...settings });
  await kafka.send(topic, messages);
  return reading(topic);
}

test('alerts fire, repeat and resolve into Gold, and every record is there once after a SIGKILL', async () => {
  const webhook = (status: string, clock: string): Sent => {
    const labels = { alertname: 'cpu_high', service: 'api', instance: 'h1', severity: 'critical' };
    const endsAt = status === 'resolved' ? at(clock) : '0001-01-01T00:00:00Z';
    const alerts = [
      { status, labels, annotations: {}, startsAt: at('10:01'), endsAt, fingerprint: 'ab12ab12ab12ab12' },
    ];
    const body = { version: '4', receiver: 'kafka', groupKey: '{}:{}', status, commonLabels: labels, alerts };
    return { value: JSON.stringify(body), time: Date.parse(at(clock)) };
  };
  await topicWith('alerts', [webhook('firing', '10:01'), webhook('firing', '10:02'), webhook('firing', '10:03')]);
  await topicWith('metrics', [...numbered(0, 3000, 3), { value: '{"broken' }], { partitions: 3 });
  const lake = reading('alerts,metrics');

  const killed = lake.start(['run-all', '--max-offsets-per-trigger', '20']);
  await until(() => expect(lake.commits()).toBeGreaterThan(2));
  killed.child.kill('SIGKILL');
  expect((await killed.done).signal).toBe('SIGKILL');
  expect((await lake.values()).length).toBeLessThan(3000);

  await kafka.send('alerts', [webhook('resolved', '10:04')]);
  expect(await lake.start(['run-all']).done).toMatchObject({ status: 0 });
  expect(await lake.values()).toEqual(range(0, 3000));
  expect(await lake.rows('select _source_file, line from bronze_rejects')).toEqual([
    { _source_file: 'kafka://metrics/0', line: 1000 },
  ]);
  expect(
    await lake.rows(`select _kafka_topic as topic, _kafka_partition as part, _kafka_offset as off,
      epoch_ms(_kafka_timestamp) as sent from bronze_events where status = 'resolved'`),
  ).toEqual([{ topic: 'alerts', part: 0, off: 3, sent: Date.parse(at('10:04')) }]);
  expect(await lake.column('select status from silver_alerts')).toEqual(['resolved']);
  expect(await lake.rows('select alert_type, suppressed_count from gold_incidents')).toEqual([
    { alert_type: 'cpu_high', suppressed_count: 2 },
  ]);

  const commits = lake.commits();
  expect(await lake.ingest()).toMatchObject({ status: 0, stdout: 'Nothing new in Kafka (alerts, metrics).\n' });
  expect(lake.commits()).toBe(commits);
});

test('every message is an event or a reject, and a dry run says so without writing', async () => {
  const values = [
    event(0),
    `${event(1)}\r\n\r\n{"half\r\n${event(2)}\r\n`,
    JSON.stringify(JSON.parse(event(3)), null, 2),
    `[${event(4)},${event(5)}]`,
    null,
    '',
    Buffer.from([0, 0, 0, 0, 7, 0xff, 0xfe, 0x0a, 0x1f]),
    'plain words',
    '{"event_type":"metric"}',
  ];
  const messages = [...values.map((value) => ({ value })), { value: event(6), time: 1e15 }];
  const lake = await topicWith('mixed', messages, { config: { 'message.timestamp.after.max.ms': 9e15 } });
  const dry = await lake.ingest('--dry-run');
  expect(dry.stdout).toContain('Would store 7 events and reject 6, from 10 Kafka messages.\nkafka://mixed/0: native');
  expect(existsSync(lake.folder)).toBe(false);

  expect((await lake.ingest()).status).toBe(3);
  expect(await lake.values()).toEqual(range(0, 7));
  const rejects = await lake.rows('select line, reason, _raw from bronze_rejects order by line');
  expect(rejects.map(({ line, reason }) => `${line} ${reason}`)).toEqual(
    [/^1 broken JSON/, /^4 a tombstone/, /^5 .*empty/, /^6 binary/, /^7 not a JSON/, /^8 missing/].map((pattern) =>
      expect.stringMatching(pattern),
    ),
  );
  expect(Buffer.from(rejects[3]._raw, 'latin1')).toEqual(values[6]);
});

test("Java's four compressions are read, in batches larger than a fetch, with the broker's time", async () => {
  const config = { 'message.timestamp.type': 'LogAppendTime', 'max.message.bytes': 4e6 };
  const lake = await topicWith('packed', [{ value: event(0), time: 1000 }], { config });
  for (const [index, codec] of ['gzip', 'snappy', 'lz4', 'zstd', 'none'].entries()) {
    const size = codec === 'none' ? 10_000 : 2000;
    const producer = { 'compression.type': codec, 'batch.size': 3e6, 'max.request.size': 4e6, 'linger.ms': 60_000 };
    await kafka.send('packed', numbered(1 + index * 2000, 1 + index * 2000 + size), producer);
  }
  expect(await lake.ingest('--max-offsets-per-trigger', '5000')).toMatchObject({ status: 0, stderr: '' });
  expect(await lake.values()).toEqual(range(0, 18_001));
  expect(lake.commits()).toBe(4);
  expect(await lake.column("select count(*) from bronze_events where _kafka_timestamp > '2020-01-01'")).toEqual([
    18_001,
  ]);
});

test('aborted transactions are left out, and an open one is waited for without hanging', async () => {
  const lake = await topicWith('orders', numbered(0, 1));
  const [a, b] = ['a', 'b'].map((id) => ({ 'transactional.id': id }));
  const begin = async (config: object, messages: Sent[]) => {
    await kafka.ask('begin', { config });
    await kafka.send('orders', messages, config);
  };
  const settled = (count: number) =>
    until(async () => expect(await kafka.ask('offsets', { topic: 'orders' })).toHaveLength(count));
  await begin(a, numbered(900, 903));
  await begin(b, numbered(1, 3));
  await kafka.send('orders', numbered(903, 905), a);
  await kafka.ask('abort', { config: a });
  await kafka.ask('commit', { config: b });
  await begin(a, numbered(3, 5));
  await kafka.ask('commit', { config: a });
  await begin(b, numbered(5, 7));
  await kafka.send('orders', numbered(7, 8));
  await settled(5);
  // Small batches begin in the middle of transactions.
  expect((await lake.ingest('--max-offsets-per-trigger', '2')).status).toBe(0);
  expect(await lake.values()).toEqual(range(0, 5));

  await kafka.ask('commit', { config: b });
  await begin(a, numbered(905, 907));
  await kafka.ask('abort', { config: a });
  await settled(8);
  for (const each of [lake, reading('orders')]) {
    expect((await each.ingest()).status).toBe(0);
    expect(await each.values()).toEqual(range(0, 8));
    expect(await each.offsets()).toEqual(await kafka.ask('offsets', { topic: 'orders' }));
  }
});

test('the gaps in a compacted topic are no loss', async () => {
  const config = { 'cleanup.policy': 'compact', 'segment.ms': 1, 'min.cleanable.dirty.ratio': 0 };
  const keyed = (from: number, to: number) => range(from, to).map((n) => ({ value: event(n), key: `${n % 5}` }));
  const lake = await topicWith('compacted', keyed(0, 3), { config });
  await lake.ingest();
  await kafka.send('compacted', keyed(3, 100));
  await kafka.send('compacted', [{ value: event(100), key: 'last', time: Date.now() + 1000 }]);
  await until(async () => expect(await kafka.ask('offsets', { topic: 'compacted' })).toEqual(range(95, 101)));
  expect(await lake.ingest('--max-offsets-per-trigger', '4')).toMatchObject({ status: 0, stderr: '' });
  expect(await lake.values()).toEqual([0, 1, 2, ...range(95, 101)]);
});

test('starting offsets apply once, and a new partition is read from its beginning', async () => {
  const latest = await topicWith('starts', numbered(0, 9, 3), { partitions: 3 });
  const given = reading('starts');
  expect((await latest.ingest('--starting-offsets', 'latest')).stdout).toContain('Nothing new');
  await given.ingest('--starting-offsets', '{"starts":{"0":2,"1":-1,"2":-2}}');
  expect(await given.values()).toEqual([2, 5, 6, 8]);

  await kafka.ask('grow', { topic: 'starts', partitions: 4 });
  await kafka.send('starts', numbered(9, 17, 4));
  await latest.ingest('--starting-offsets', 'latest');
  expect(await latest.values()).toEqual(range(9, 17));
});

test('offsets that retention took are reported once, with exit 3', async () => {
  const lake = await topicWith('short', numbered(0, 5));
  await lake.ingest();
  await kafka.send('short', numbered(5, 20));
  await kafka.ask('expire', { topic: 'short', before: 12 });
  const { status, stdout, stderr } = await lake.ingest('--json');
  expect(status).toBe(3);
  expect(stderr).toContain('kafka://short/0: offsets 5 to 11 (7) were deleted before they were read');
  expect(JSON.parse(stdout).ingest.kafka.lost).toEqual([{ topic: 'short', partition: 0, from: 5, to: 11 }]);
  expect(await lake.values()).toEqual([...range(0, 5), ...range(12, 20)]);
  expect(await lake.ingest()).toMatchObject({ status: 0, stderr: '' });
});

test('a topic that was made again stops a run and a watch, until that is accepted', async () => {
  const lake = await topicWith('reborn', numbered(0, 3));
  const watch = lake.start(['run-all', '--watch']);
  await until(() => expect(watch.output.stderr).toContain('total=3'));
  await kafka.ask('delete', { topic: 'reborn' });
  await topicWith('reborn', numbered(3, 10));
  const refusal = {
    status: 1,
    stderr: expect.stringMatching(/offset 3, but the topic was deleted.*--kafka-accept-reset/),
  };
  expect(await watch.done).toMatchObject(refusal);
  expect(await lake.ingest()).toMatchObject(refusal);
  expect((await lake.ingest('--kafka-accept-reset')).status).toBe(0);
  expect(await lake.values()).toEqual(range(0, 10));
});

test('TLS works with each kind of login and with a client certificate, and the password is kept nowhere', async () => {
  const lake = await topicWith('secure', []);
  const ways = [
    ...['plain', 'scram-sha-256', 'SCRAM-SHA-512'].map((mechanism) => [...secure(), '--kafka-sasl', mechanism]),
    ['--kafka-brokers', kafka.mutual, '--kafka-ca', kafka.cert, '--kafka-cert', kafka.cert, '--kafka-key', kafka.key],
  ];
  for (const [index, flags] of ways.entries()) {
    await kafka.send('secure', numbered(index, index + 1));
    const run = await lake.start(['ingest', ...flags], { ...login, DEBUG: 'plt:*' }).done;
    expect(run).toMatchObject({ status: 0, stdout: 'Read 1 event from 1 Kafka message.\n', stderr: '' });
  }
  const files = readdirSync(lake.folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  expect(files.filter(({ parentPath, name }) => readFileSync(join(parentPath, name)).includes(PASSWORD))).toEqual([]);
});

test('a wrong address, topic or login fails with its fix, and makes no lake', async () => {
  const [closed] = await freeAddresses(1);
  const wrong = { ALERTPIPE_KAFKA_PASSWORD: 'not-the-password' };
  const cases: [flags: string[], message: RegExp, env?: object][] = [
    [[], /topic absent: .* has no such topic/],
    [['--kafka-brokers', `${closed},${kafka.plain}`], /has no such topic/],
    [['--kafka-brokers', closed], /nothing accepts connections there. Check --kafka-brokers/],
    [secure(), /login was refused/, wrong],
    [[...secure(), '--kafka-sasl', 'scram-sha-512'], /login was refused/, wrong],
    [['--kafka-brokers', kafka.sasl], /needs --kafka-tls/],
    [['--kafka-brokers', kafka.sasl, '--kafka-tls'], /not trusted.*--kafka-ca/],
    [['--kafka-brokers', kafka.sasl, '--kafka-ca', kafka.cert], /needs --kafka-username/],
    [['--kafka-brokers', kafka.mutual, '--kafka-ca', kafka.cert], /--kafka-cert/],
    [['--kafka-tls'], /speaks TLS/],
    [['--kafka-username', USER], /takes no login/, login],
  ];
  const lake = reading('absent');
  for (const [flags, message, env] of cases) {
    const { status, stderr } = await lake.start(['ingest', ...flags], env).done;
    expect.soft({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(message) });
    expect(stderr).not.toMatch(/\n\s+at |Trying again|not-the-password/);
  }
  expect(existsSync(lake.folder)).toBe(false);
});

test('a run and a watch sit out a crash of the broker, and the watch reads files meanwhile', async () => {
  const once = await topicWith('bumpy', numbered(0, 600, 2), { partitions: 2 });
  const watched = reading('bumpy');
  const watch = watched.start(['run-all', '--watch', '--max-offsets-per-trigger', '250', ...secure()], login);
  await until(() => expect(watch.output.stderr).toMatch(/total=250.*total=250.*total=100/s));
  const run = once.start(['ingest', '--max-offsets-per-trigger', '20', '--kafka-timeout', '5m']);
  await until(() => expect(once.commits()).toBeGreaterThan(0));
  run.child.kill('SIGSTOP');
  await kafka.send('bumpy', numbered(600, 610, 2));
  await kafka.crash();
  run.child.kill('SIGCONT');
  for (const { output } of [run, watch]) await until(() => expect(output.stderr).toContain('Trying again'));
  watched.land([event(-1)]);
  await until(() => expect(watch.output.stderr).toContain('total=1 '));

  await kafka.start();
  expect((await run.done).status).toBe(0);
  // The last ten came after the run began.
  expect(await once.values()).toEqual(range(0, 600));
  await kafka.send('bumpy', numbered(610, 617, 2));
  await until(() => expect(watch.output.stderr).toMatch(/total=1?7 /));
  watch.child.kill('SIGTERM');
  expect((await watch.done).status).toBe(0);
  expect(await watched.values()).toEqual(range(-1, 617));
});

test('another cluster with the same topic is not taken for the first', async () => {
  const lake = await topicWith('moved', numbered(0, 2));
  await lake.ingest();
  await kafka.startNew();
  await topicWith('moved', numbered(2, 7));
  expect(await lake.ingest()).toMatchObject({ status: 1, stderr: expect.stringMatching(/these brokers are cluster/) });
  await lake.ingest('--kafka-accept-reset', '--starting-offsets', '{"moved":{"0":1}}');
  expect(await lake.values()).toEqual([0, 1, ...range(3, 7)]);
});
