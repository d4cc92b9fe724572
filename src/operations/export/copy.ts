import { randomBytes } from 'node:crypto';
import type { Table } from '../../tables/table.js';
import { type ColumnCodec, codecFor } from './columns.js';
import { quoteName, quoteText, type Server } from './server.js';

/**
 * The partition column. It is materialized, so `select *` leaves it out. It is needed because ClickHouse 18 crashes on
 * a partition key that reads a nullable column directly.
 */
const DAY = '_alertpipe_day';
const STAGING = '_alertpipe_staging_';

/** A table's copy in ClickHouse. It has a partition for each day, named as 20260302; rows with no time are in 0. */
export class Copy {
  readonly codecs: ColumnCodec[];
  /** A name unique to this export, so that late inserts from a killed export cannot land in it. */
  readonly staging: string;
  private readonly target: string;
  private readonly stagingPrefix: string;

  constructor(
    readonly server: Server,
    private readonly table: Table,
  ) {
    this.codecs = Object.values(table.columns).map((type) => codecFor(type, server.isModern));
    this.target = server.table(table.name);
    this.stagingPrefix = `${STAGING}${table.name}_`;
    this.staging = this.stagingPrefix + randomBytes(6).toString('hex');
  }

  async compareSchema(): Promise<'absent' | 'same' | 'other'> {
    const columns = await this.server.rows<{ name: string; type: string }>(
      `select name, type from system.columns
      where database = ${this.database} and table = ${quoteText(this.table.name)} and name != '${DAY}'`,
    );
    if (columns.length === 0) return 'absent';
    return columns.map(({ name, type }) => `${quoteName(name)} ${type}`).join(', ') === this.columns ? 'same' : 'other';
  }

  async count(): Promise<number> {
    const [row] = await this.server.rows<{ total: string }>(`select count() as total from ${this.target}`);
    return Number(row?.total ?? 0);
  }

  async days(): Promise<number[]> {
    const parts = await this.server.rows<{ partition: string }>(
      `select distinct partition from system.parts
      where active and database = ${this.database} and table = ${quoteText(this.table.name)}`,
    );
    return parts.map(({ partition }) => Number(partition) || 0);
  }

  /**
   * Creates an empty staging table. It drops those of other exports, so that one still running fails instead of
   * overwriting this one's rows.
   */
  async stage({ isNew }: { isNew: boolean }): Promise<void> {
    await this.dropStaging();
    const time = this.table.time && quoteName(this.table.time);
    const day = `toUInt32OrZero(replaceAll(substring(ifNull(toString(${time}), ''), 1, 10), '-', ''))`;
    const layout = time ? `partition by ${DAY} order by assumeNotNull(${time})` : 'order by tuple()';
    const definition = isNew
      ? `(${this.columns}, ${DAY} UInt32 materialized ${time ? day : '0'}) engine = MergeTree ${layout}`
      : `as ${this.target}`;
    await this.server.run(`create table ${this.server.table(this.staging)} ${definition}`);
  }

  /** Swaps in one day from the staging table, atomically. */
  replaceDay(day: number): Promise<void> {
    const source = this.server.table(this.staging);
    return this.server.run(`alter table ${this.target} replace partition ${this.partition(day)} from ${source}`);
  }

  dropDay(day: number): Promise<void> {
    return this.server.run(`alter table ${this.target} drop partition ${this.partition(day)}`);
  }

  replaceAll({ exists }: { exists: boolean }): Promise<void> {
    const aside = this.server.table(this.stagingPrefix + randomBytes(6).toString('hex'));
    const moves = [
      ...(exists ? [`${this.target} to ${aside}`] : []),
      `${this.server.table(this.staging)} to ${this.target}`,
    ];
    return this.server.run(`rename table ${moves.join(', ')}`);
  }

  async dropStaging(): Promise<void> {
    const tables = await this.server.rows<{ name: string }>(
      `select name from system.tables where database = ${this.database}`,
    );
    for (const { name } of tables) {
      if (name.startsWith(this.stagingPrefix) && /^[\da-f]{12}$/.test(name.slice(this.stagingPrefix.length)))
        await this.server.run(`drop table if exists ${this.server.table(name)}`);
    }
  }

  private partition(day: number): string {
    return this.table.time ? String(day) : 'tuple()';
  }

  private get database(): string {
    return quoteText(this.server.address.database);
  }

  private get columns(): string {
    return Object.keys(this.table.columns)
      .map((name, index) => `${quoteName(name)} Nullable(${this.codecs[index]?.type})`)
      .join(', ');
  }
}
