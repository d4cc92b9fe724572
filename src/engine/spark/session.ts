import { randomUUID } from 'node:crypto';
import { tableFromIPC } from 'apache-arrow';
import { SECOND } from '../../support/duration.js';
import type { Channel } from './channel.js';
import type { Plan } from './plans.js';
import { arrowStreamOf, type Method } from './protocol.js';

/** Every setting that could change a row or a file is fixed here, whatever the cluster's defaults. */
const SETTINGS = {
  'spark.sql.session.timeZone': 'UTC',
  'spark.sql.ansi.enabled': 'true',
  'spark.sql.caseSensitive': 'false',
  'spark.sql.timestampType': 'TIMESTAMP_LTZ',
  'spark.sql.variable.substitute': 'false',
  'spark.sql.parser.escapedStringLiterals': 'false',
  'spark.sql.adaptive.enabled': 'true',
  'spark.sql.adaptive.coalescePartitions.parallelismFirst': 'false',
  'spark.sql.files.ignoreMissingFiles': 'false',
  'spark.sql.files.ignoreCorruptFiles': 'false',
  'spark.sql.execution.arrow.useLargeVarTypes': 'false',
  'spark.sql.parquet.compression.codec': 'zstd',
  'spark.sql.parquet.outputTimestampType': 'TIMESTAMP_MICROS',
  'spark.sql.parquet.datetimeRebaseModeInRead': 'CORRECTED',
  'spark.sql.parquet.datetimeRebaseModeInWrite': 'CORRECTED',
};
/** How long a server is given to stop a job, or to free a session. */
const GRACE_PERIOD = 10 * SECOND;

/** A Spark session: its own settings and temporary views. */
export class Session {
  private readonly id = randomUUID();

  constructor(
    private readonly channel: Channel,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async configure(): Promise<void> {
    const pairs = Object.entries(SETTINGS).map(([key, value]) => ({ key, value }));
    await this.call('Config', { operation: { set: { pairs } } }, this.signal);
  }

  /** Runs a plan. A query must select one text column, whose values are returned. */
  async execute(plan: Plan): Promise<string[]> {
    this.signal?.throwIfAborted();
    const giveUp = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    // The call is left open until the job has stopped, so that nothing writes into a folder that is being removed.
    const interrupt = () => {
      timer = setTimeout(() => giveUp.abort(), GRACE_PERIOD);
      void this.tryCall('Interrupt', { interruptType: 'INTERRUPT_TYPE_ALL' });
    };
    this.signal?.addEventListener('abort', interrupt);
    const responses = await this.call('ExecutePlan', { plan }, giveUp.signal).finally(() => {
      clearTimeout(timer);
      this.signal?.removeEventListener('abort', interrupt);
    });
    this.signal?.throwIfAborted();
    const streams = responses.map(arrowStreamOf).filter((stream) => stream !== undefined);
    return streams.flatMap((stream) => [...(tableFromIPC(stream).getChildAt(0) ?? [])]);
  }

  async release(): Promise<void> {
    await this.tryCall('ReleaseSession', {});
  }

  /** Failures are ignored, since the server ends an abandoned session by itself. */
  private tryCall(method: Method, fields: object): Promise<unknown> {
    return this.call(method, fields, AbortSignal.timeout(GRACE_PERIOD)).catch(() => {});
  }

  /** If the run was interrupted, that is the error, whatever the server answered. */
  private call(method: Method, fields: object, signal?: AbortSignal): Promise<Buffer[]> {
    const request = { sessionId: this.id, userContext: { userId: this.channel.address.user }, ...fields };
    return this.channel.call(method, request, signal).catch((error) => Promise.reject(this.signal?.reason ?? error));
  }
}
