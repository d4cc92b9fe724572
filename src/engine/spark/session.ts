import { randomUUID } from 'node:crypto';
import { textColumn } from './arrow.js';
import type { Channel } from './channel.js';
import { pairs } from './plans.js';
import { field, message } from './protobuf.js';

/** Everything that could change a row or a file, whatever the cluster's own defaults. */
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
const INTERRUPT_ALL = 1;
/** How long a server is given to stop a job, or to free a session. */
const GRACE = 10_000;

/** A Spark session: its own settings and temporary views. */
export class Session {
  private readonly id = randomUUID();

  constructor(
    private readonly channel: Channel,
    private readonly signal: AbortSignal | undefined,
  ) {}

  async configure(): Promise<void> {
    const operation = message({ 1: message({ 1: pairs(SETTINGS) }) });
    await this.channel.call('Config', this.request({ 3: operation }), this.signal).catch((error: unknown) => {
      throw this.signal?.reason ?? error;
    });
  }

  /** Runs a plan. A query must give one column of text, which this resolves to. */
  async execute(plan: Buffer): Promise<string[]> {
    this.signal?.throwIfAborted();
    const impatience = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    // The call is left open until the job has stopped, so that nothing writes into a folder that is being removed.
    const interrupt = () => {
      timer = setTimeout(() => impatience.abort(), GRACE);
      void this.tell('Interrupt', { 4: INTERRUPT_ALL });
    };
    this.signal?.addEventListener('abort', interrupt);
    const replies: Buffer[] = [];
    try {
      await this.channel.call('ExecutePlan', this.request({ 3: plan }), impatience.signal, (reply) => {
        const batch = field(reply, 2);
        if (batch) replies.push(batch);
      });
    } catch (error) {
      throw this.signal?.reason ?? error;
    } finally {
      clearTimeout(timer);
      this.signal?.removeEventListener('abort', interrupt);
    }
    this.signal?.throwIfAborted();
    return replies.flatMap((batch) => textColumn(field(batch, 2) ?? Buffer.alloc(0)));
  }

  release(): Promise<void> {
    return this.tell('ReleaseSession', {});
  }

  /** A failure is of no use to anyone: the server ends an abandoned session by itself. */
  private tell(method: string, fields: Record<number, number>): Promise<void> {
    return this.channel.call(method, this.request(fields), AbortSignal.timeout(GRACE)).catch(() => {});
  }

  private request(fields: Record<number, Buffer | number>): Buffer {
    return message({ 1: this.id, 2: message({ 1: this.channel.address.user }), ...fields });
  }
}
