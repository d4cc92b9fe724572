import { quoteText, type Server } from './server.js';

const TABLE = '_alertpipe_exports';

/** The Delta table and version that a table in ClickHouse was last synced to. */
export interface Progress {
  /** The Delta table's id. Empty during a full copy, so that an interrupted one is started again. */
  source: string;
  version: number;
  /** Rises with each save. The row with the highest is the current one. */
  serial: number;
}

/** Progress by table name. It is stored in ClickHouse, so that a new server or database gets a full copy. */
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
