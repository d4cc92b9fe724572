import { loadDeclarations } from '../../custom/index.js';
import type { Lake } from '../../lake/lake.js';
import { UsageError } from '../../support/errors.js';
import { suggestion } from '../../support/text.js';
import type { Table } from '../../tables/table.js';
import { readProgress } from './progress.js';
import { parseAddress, Server } from './server.js';
import { sync, type TableExport } from './sync.js';

export interface ExportSummary {
  server: string;
  database: string;
  tables: TableExport[];
}

/** Syncs ClickHouse with the lake. It only reads the lake, and takes no lock. */
export async function exportToClickHouse(lake: Lake, { url, tables } = lake.config.clickhouse): Promise<ExportSummary> {
  const address = parseAddress(url, lake.env);
  await loadDeclarations(lake);
  const wanted = tablesToExport(lake, tables);
  const server = await Server.connect(address, lake.signal);
  try {
    const progress = await readProgress(server);
    const exported: TableExport[] = [];
    await lake.reading(async (workspace) => {
      for (const table of wanted.map((definition) => lake.table(definition))) {
        lake.reporter.progress(`Exporting ${table.name}`);
        const snapshot = await table.snapshot();
        if (snapshot) exported.push(await sync(workspace, server, table, snapshot, progress.get(table.name)));
      }
    });
    return { server: address.origin, database: address.database, tables: exported };
  } finally {
    await server.close();
  }
}

export function tablesToExport({ definitions }: Lake, names: readonly string[] | undefined): Table[] {
  if (!names) return definitions.filter(({ layer }) => layer === 'gold' || layer === 'platinum');
  const known = definitions.map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown === undefined) return definitions.filter(({ name }) => names.includes(name));
  throw new UsageError(
    `There is no table "${unknown}" to export.${suggestion(unknown, known) || ` The tables are ${known.join(', ')}.`}`,
  );
}
