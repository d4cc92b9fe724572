import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { HOME, run } from './peers.js';

const VERSION = '4.1.0';
const FOLDER = join(HOME, 'kafka');
const DRIVER = fileURLToPath(new URL('../kafka/Driver.java', import.meta.url));
const JVM = ['-Xmx384m', '-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', join(FOLDER, 'libs', '*')];
const POM = `<project>
  <modelVersion>4.0.0</modelVersion><groupId>peers</groupId><artifactId>kafka</artifactId><version>1</version>
  <dependencies>
    <dependency><groupId>org.apache.kafka</groupId><artifactId>kafka_2.13</artifactId><version>${VERSION}</version></dependency>
    <dependency><groupId>org.slf4j</groupId><artifactId>slf4j-simple</artifactId><version>1.7.36</version></dependency>
  </dependencies>
</project>`;

export const USER = 'reader';
export const PASSWORD = 'pa55-w0rd+of/the.test';

export interface Sent {
  value: string | Buffer | null;
  partition?: number;
  key?: string;
  time?: number;
}

async function install(): Promise<void> {
  const receipt = join(FOLDER, 'installed');
  if (existsSync(receipt) && readFileSync(receipt, 'utf8') === POM) return;
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(FOLDER, { recursive: true });
  writeFileSync(join(FOLDER, 'pom.xml'), POM);
  await run('mvn', ['--batch-mode', '--quiet', 'dependency:copy-dependencies', '-DoutputDirectory=libs'], FOLDER);
  writeFileSync(receipt, POM);
}

export async function freeAddresses(count: number): Promise<string[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const addresses = servers.map((server) => `127.0.0.1:${(server.address() as AddressInfo).port}`);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return addresses;
}

async function kill(child: ChildProcess | undefined): Promise<void> {
  if (child?.kill('SIGKILL')) await once(child, 'exit');
}

/** A real single-node KRaft broker on loopback, and Kafka's Java clients to drive it. */
export async function startKafka() {
  await install();
  const folder = mkdtempSync(join(tmpdir(), 'alertpipe-kafka-'));
  const [plain, sasl, mutual, controller] = await freeAddresses(4);
  const [cert, key, store, settings] = ['cert.pem', 'key.pem', 'store.pem', 'server.properties'].map((name) =>
    join(folder, name),
  );
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await run(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject],
    folder,
  );
  writeFileSync(store, readFileSync(key, 'utf8') + readFileSync(cert, 'utf8'));
  const listeners = `PLAINTEXT://${plain},SASL_SSL://${sasl},SSL://${mutual}`;
  const login = 'org.apache.kafka.common.security';
  writeFileSync(
    settings,
    `process.roles=broker,controller
    node.id=1
    log.dirs=${join(folder, 'data')}
    controller.quorum.voters=1@${controller}
    controller.listener.names=CONTROLLER
    listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL
    listeners=${listeners},CONTROLLER://${controller}
    advertised.listeners=${listeners}
    ssl.keystore.type=PEM
    ssl.keystore.location=${store}
    ssl.truststore.type=PEM
    ssl.truststore.location=${cert}
    listener.name.ssl.ssl.client.auth=required
    sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512
    connections.max.reauth.ms=3000
    listener.name.sasl_ssl.plain.sasl.jaas.config=${login}.plain.PlainLoginModule required user_${USER}="${PASSWORD}";
    listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config=${login}.scram.ScramLoginModule required;
    listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=${login}.scram.ScramLoginModule required;
    offsets.topic.replication.factor=1
    transaction.state.log.replication.factor=1
    transaction.state.log.min.isr=1
    transaction.state.log.num.partitions=1
    broker.heartbeat.interval.ms=500
    broker.session.timeout.ms=6000
    # The messages have old timestamps, and the first retention check would delete them 30 seconds in.
    log.retention.ms=-1
    log.cleaner.backoff.ms=200
    log.cleaner.dedupe.buffer.size=4194304
    log.index.size.max.bytes=65536
    `,
  );

  let server: ChildProcess | undefined;
  async function start(): Promise<void> {
    const child = spawn('java', [...JVM, 'kafka.Kafka', settings], { stdio: ['ignore', 'ignore', 'pipe'] });
    server = child;
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.on('exit', () => reject(new Error(`The broker stopped:\n${log}`)));
      createInterface(child.stderr).on('line', (line) => {
        log = `${log.slice(-4000)}${line}\n`;
        if (line.includes('Kafka Server started')) resolve();
      });
    });
  }

  /** An empty cluster with a new id, at the same addresses. */
  async function startNew(): Promise<void> {
    await kill(server);
    rmSync(join(folder, 'data'), { recursive: true, force: true });
    const users = [256, 512].flatMap((bits) => [
      '--add-scram',
      `SCRAM-SHA-${bits}=[name=${USER},password=${PASSWORD}]`,
    ]);
    const id = `--cluster-id=${randomBytes(16).toString('base64url')}`;
    await run('java', [...JVM, 'kafka.tools.StorageTool', 'format', id, '--config', settings, ...users], folder);
    await start();
  }

  await startNew();
  const driver = spawn('java', [...JVM, DRIVER, plain], { stdio: ['pipe', 'pipe', 'ignore'] });
  const replies = createInterface(driver.stdout)[Symbol.asyncIterator]();
  async function ask<Result = void>(action: string, request: object): Promise<Result> {
    driver.stdin.write(`${JSON.stringify({ do: action, ...request })}\n`);
    const { value = '{"error": "The driver stopped. It needs a JDK, 17 or later."}' } = await replies.next();
    const { error, result } = JSON.parse(value);
    if (error) throw new Error(error);
    return result;
  }

  return {
    plain,
    sasl,
    mutual,
    cert,
    key,
    ask,
    start,
    startNew,
    crash: () => kill(server),
    /** `config` is the producer's. */
    send(topic: string, messages: Sent[], config: object = {}): Promise<void> {
      const encode = ({ value }: Sent) => (value === null ? null : Buffer.from(value).toString('base64'));
      return ask('send', { topic, config, messages: messages.map((each) => ({ ...each, value: encode(each) })) });
    },
    async stop(): Promise<void> {
      await Promise.all([kill(driver), kill(server)]);
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
