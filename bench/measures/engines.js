import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { installSpark, PYSPARK_VERSION } from '../baselines/run-spark.js';
import { busyInput } from '../data/fleet.js';
import { contents, figure, grouped, ratio } from '../harness/figures.js';
import { ROOT, WORK } from '../harness/folders.js';
import { BenchLake } from '../harness/lake.js';
import { ENVIRONMENT, timed } from '../harness/timed.js';

const SIZES = [500_000, 5_000_000];
/** A cluster is up and warm before a run comes, so its start is not counted. */
const WARM_UP = 100_000;

export default async function engines() {
  await installSpark();
  const { url, stop } = await startServer();
  try {
    const onSpark = ['--engine', 'spark', '--spark-url', url];
    await new BenchLake('on-spark', [await busyInput(WARM_UP)]).runAll(...onSpark);
    const figures = [];
    for (const size of SIZES) {
      const input = await busyInput(size);
      const local = await new BenchLake('on-duckdb', [input]).runAll();
      const remote = await new BenchLake('on-spark', [input]).runAll(...onSpark);
      const events = `${grouped(input.events)} events`;
      figures.push(
        figure(`run-all on DuckDB, ${events}`, local.seconds, 's', { note: `one run; ${contents(input)}` }),
        figure(`run-all on Spark, ${events}`, remote.seconds, 's', {
          note: `one run; a warm Spark ${PYSPARK_VERSION} in local mode, on the same cores`,
        }),
        ratio(`Spark against DuckDB, ${events}`, { median: remote.seconds }, { median: local.seconds }),
      );
    }
    return figures;
  } finally {
    await stop();
  }
}

async function startServer() {
  const python = join(ROOT, '.peers', 'venv', 'bin', 'python');
  const home = (await timed(python, ['-c', 'import pyspark; print(pyspark.__path__[0])'])).stdout.trim();
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = /** @type {import('node:net').AddressInfo} */ (probe.address());
  await once(probe.close(), 'close');

  const settings = [
    'spark.connect.grpc.binding.address=127.0.0.1',
    `spark.connect.grpc.binding.port=${port}`,
    'spark.driver.memory=4g',
    'spark.sql.shuffle.partitions=4',
    'spark.ui.enabled=false',
  ];
  const args = [
    ...['--class', 'org.apache.spark.sql.connect.service.SparkConnectServer', '--master', 'local[*]'],
    ...settings.flatMap((setting) => ['--conf', setting]),
    'spark-internal',
  ];
  const env = { ...ENVIRONMENT, SPARK_HOME: home, SPARK_LOCAL_IP: '127.0.0.1' };
  const server = spawn(join(home, 'bin', 'spark-submit'), args, {
    cwd: WORK,
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const ended = once(server, 'close');
  let log = '';
  await new Promise((resolve, reject) => {
    server.stderr.on('data', (text) => {
      log = log.slice(-4000) + text;
      if (log.includes('Spark Connect server started')) resolve(undefined);
    });
    ended.then(() => reject(new Error(`Spark did not start:\n${log}`)), reject);
  });
  return { url: `sc://127.0.0.1:${port}`, stop: () => server.kill() && ended };
}
