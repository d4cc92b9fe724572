import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect, createSecureServer } from 'node:http2';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { python } from './peers.js';

/** Short-lived JVMs that share a few cores do best without the optimising compiler. */
const JVM = '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC';
const LOOPBACK = '127.0.0.1';

export async function until(isDone: () => boolean, what: string): Promise<void> {
  for (const deadline = Date.now() + 300_000; !isDone(); await sleep(20))
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, LOOPBACK);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A standalone master, two workers and a Connect server, each a process of its own. */
export class SparkCluster {
  port = 0;
  private readonly folder = mkdtempSync(join(tmpdir(), 'alertpipe-spark-'));
  private readonly nodes = new Map<string, { child: ChildProcess; log: string }>();

  get url(): string {
    return `sc://${LOOPBACK}:${this.port}`;
  }

  async start(): Promise<void> {
    const home = await python<string>('import pyspark; reply(pyspark.__path__[0])', {}, { needs: ['spark'] });
    const masterPort = await freePort();
    const master = `spark://${LOOPBACK}:${masterPort}`;
    const daemon = (name: string, kind: string, args: string[]) =>
      this.launch(name, home, 'spark-class', [
        `org.apache.spark.deploy.${kind}`,
        '--host',
        LOOPBACK,
        '--webui-port',
        '0',
        ...args,
      ]);
    daemon('master', 'master.Master', ['--port', `${masterPort}`]);
    await this.logged('master', 'ALIVE');
    for (const name of ['worker-1', 'worker-2'])
      daemon(name, 'worker.Worker', ['--cores', '1', '--memory', '1g', '--work-dir', join(this.folder, name), master]);

    this.port = await freePort();
    const settings = {
      'spark.connect.grpc.binding.address': LOOPBACK,
      'spark.connect.grpc.binding.port': this.port,
      'spark.driver.host': LOOPBACK,
      'spark.driver.memory': '2g',
      'spark.driver.extraJavaOptions': JVM,
      'spark.executor.extraJavaOptions': JVM,
      'spark.ui.enabled': false,
      'spark.sql.shuffle.partitions': 2,
      'spark.sql.codegen.wholeStage': false,
      // None of these may change a row.
      'spark.sql.session.timeZone': 'Asia/Kolkata',
      'spark.sql.ansi.enabled': false,
    };
    this.launch('driver', home, 'spark-submit', [
      ...['--class', 'org.apache.spark.sql.connect.service.SparkConnectServer', '--master', master],
      ...Object.entries(settings).flatMap((setting) => ['--conf', setting.join('=')]),
      'spark-internal',
    ]);
    await this.logged('driver', 'Spark Connect server started');
    await until(() => this.log('driver').split('Registered executor').length > 2, 'two executors');
  }

  log(name: string): string {
    return this.nodes.get(name)?.log ?? '';
  }

  /** A worker's executor dies with it. */
  kill(name: string): void {
    const { pid, exitCode, signalCode } = this.nodes.get(name)?.child ?? {};
    if (pid && exitCode === null && signalCode === null) process.kill(-pid, 'SIGKILL');
  }

  stop(): void {
    for (const name of this.nodes.keys()) this.kill(name);
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private logged(name: string, text: string): Promise<void> {
    return until(() => {
      if (this.nodes.get(name)?.child.exitCode !== null) throw new Error(`The ${name} ended:\n${this.log(name)}`);
      return this.log(name).includes(text);
    }, `the ${name}`);
  }

  private launch(name: string, home: string, script: string, args: string[]): void {
    const env = {
      ...process.env,
      SPARK_HOME: home,
      SPARK_SCALA_VERSION: '2.13',
      SPARK_LOCAL_IP: LOOPBACK,
      SPARK_LOCAL_DIRS: this.folder,
      SPARK_DAEMON_JAVA_OPTS: `${JVM} -Dspark.master.rest.enabled=false`,
    };
    const child = spawn(join(home, 'bin', script), args, { cwd: this.folder, env, detached: true });
    const node = { child, log: '' };
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => {
        node.log += text;
      });
    this.nodes.set(name, node);
  }
}

/** A gateway like those in front of a production cluster: it terminates TLS and requires this token. */
export async function startGateway(folder: string, target: number, token: string) {
  const [key, certificate] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  const request = `req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=gateway -addext subjectAltName=IP:${LOOPBACK}`;
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', certificate], { stdio: 'ignore' });
  const upstream = connect(`http://${LOOPBACK}:${target}`);
  const server = createSecureServer(
    { key: readFileSync(key), cert: readFileSync(certificate) },
    (incoming, outgoing) => {
      const { authorization, ...headers } = incoming.headers;
      if (authorization !== `Bearer ${token}`) return void outgoing.writeHead(401).end();
      const call = upstream.request({ ...headers, ':scheme': 'http' });
      call.on('response', ({ ':status': status = 200, ...rest }) => {
        outgoing.writeHead(status, rest);
        // A response with no messages has its status in its only header block. gRPC wants it in the last one.
        if (rest['grpc-status'] !== undefined) outgoing.addTrailers(rest);
      });
      call.on('trailers', (trailers) => outgoing.addTrailers(trailers));
      incoming.pipe(call).pipe(outgoing);
    },
  ).listen(0, LOOPBACK);
  await once(server, 'listening');
  return {
    url: `sc://${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    certificate,
    stop() {
      upstream.destroy();
      server.close();
    },
  };
}
