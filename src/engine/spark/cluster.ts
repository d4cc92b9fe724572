import { randomUUID } from 'node:crypto';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { AlertpipeError, codeOf, messageOf } from '../../support/errors.js';
import type { Engine } from '../engine.js';
import type { SparkAddress } from './address.js';
import { Channel } from './channel.js';
import { SparkEngine } from './engine.js';
import { JobFailure } from './failures.js';
import { Session } from './session.js';

/** `workFolder` lies in the lake, and is the caller's to remove. Closing the engine ends the connection. */
export async function openSpark(address: SparkAddress, workFolder: string, signal?: AbortSignal): Promise<Engine> {
  const cluster = new Cluster(new Channel(address), workFolder, signal);
  try {
    await cluster.check();
    return await cluster.engine(() => cluster.close());
  } catch (error) {
    await cluster.close();
    throw error;
  }
}

/** A connection to Spark, with a pool of sessions for engines that run concurrently. */
class Cluster {
  private readonly sessions: Session[] = [];
  /** Sessions are reused, because Spark caches compiled code per session. */
  private readonly idle: Session[] = [];

  constructor(
    private readonly channel: Channel,
    private readonly workFolder: string,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async engine(onClose?: () => Promise<void>): Promise<Engine> {
    const session = this.idle.pop() ?? (await this.newSession());
    const folder = join(this.workFolder, `spark-${randomUUID()}`);
    return new SparkEngine(session, folder, () => this.engine(), onClose ?? (() => this.idle.push(session)));
  }

  async close(): Promise<void> {
    await Promise.all(this.sessions.map((session) => session.release()));
    this.channel.close();
  }

  private async newSession(): Promise<Session> {
    const session = new Session(this.channel, this.signal);
    await session.configure();
    this.sessions.push(session);
    return session;
  }

  /** Checks Spark's version, and that it can read and write the lake's folder. */
  async check(): Promise<void> {
    const { authority } = this.channel.address;
    const engine = await this.engine();
    const [about] = await engine.rows<{ version: string }>("select split_part(version(), ' ', 1) as version");
    if (!(Number.parseInt(about?.version ?? '', 10) >= 4))
      throw new AlertpipeError(`Spark at ${authority} is version ${about?.version}. Use Spark 4.0 or later.`);

    const folder = join(this.workFolder, `probe-${randomUUID()}`);
    const location = join(folder, 'line');
    await mkdir(folder, { recursive: true });
    await writeFile(location, 'probe\n');
    const lines = engine.scanSpool({ location, sources: [''], longestLine: 6 });
    const cause = await engine.materialize('probe', lines).then(
      (count) => (count === 1 ? undefined : 'what it wrote there did not arrive'),
      (error: unknown) => {
        if (error instanceof JobFailure) return error.reason;
        return codeOf(error) ? messageOf(error) : Promise.reject(error);
      },
    );
    await rm(folder, { recursive: true });
    await engine.close();
    if (cause === undefined) return;
    throw new AlertpipeError(
      `Spark at ${authority} cannot read and write ${this.workFolder} (${cause}). Mount the lake at the same path on its driver and every worker, and run them as the user who runs alertpipe.`,
    );
  }
}
