import { quoteText, type Server } from './server.js';

const TABLE = '_alertpipe_exports';

/** What a table in ClickHouse is a copy of. */
export interface Progress {
  /** The Delta table's id. Empty while the copy is of nothing in particular. */
  source: string;
  version: number;
  /** Counts the records of this table: the highest holds. */
  serial: number;
}

/** By table. It lives beside the copies, so that another server or database starts from nothing. */
export async function readProgress(server: Server): Promise<Map<string, Progress>> {
  await server.run(
    `create table if not exists ${server.table(TABLE)} (name String, source String, version Int64, serial UInt64)
    engine = ReplacingMergeTree(serial) order by name`,
  );
  const rows = await server.rows<Record<'name' | keyof Progress, string>>(
    `select name, source, version, serial from ${server.table(TABLE)} order by serial`,
  );
  return new Map(
    rows.map(({ name, source, version, serial }) => [
      name,
      { source, version: Number(version), serial: Number(serial) },
    ]),
  );
}

export function saveProgress(server: Server, name: string, { source, version, serial }: Progress): Promise<void> {
  return server.run(
    `insert into ${server.table(TABLE)} select ${quoteText(name)}, ${quoteText(source)}, toInt64(${version}), toUInt64(${serial})`,
  );
}
