import { Option } from 'commander';
import { defineCommand } from './command.js';
import { columns } from './output/layout.js';

export default defineCommand<{ url?: string; table?: string[] }>({
  name: 'export',
  summary: 'create the Gold and Platinum tables in ClickHouse, and bring them up to date',
  options: [
    new Option('--to <TARGET>', 'the kind of database').choices(['clickhouse']).default('clickhouse'),
    new Option(
      '--url <URL>',
      'as http://USER@HOST:8123/DATABASE; the password is read from ALERTPIPE_CLICKHOUSE_PASSWORD',
    ),
    new Option('--table <NAME>', 'only this table, of any layer; may be repeated').argParser(
      (name, earlier: string[] = []) => [...earlier, ...name.split(',')],
    ),
  ],
  settings: ['engine.memory_limit', 'engine.threads'],
  examples: ['alertpipe export --to clickhouse --url http://localhost:8123/alerts'],
  takesParams: true,

  async run({ config, lake, print }, _, { url = config.clickhouse.url, table: tables = config.clickhouse.tables }) {
    const { exportToClickHouse } = await import('../operations/export/index.js');
    const summary = await exportToClickHouse(lake, { url, tables });
    const rows = summary.tables.map(({ name, rows, rows_sent }) => [name, rows, rows_sent]);
    print(summary, () =>
      rows.length === 0
        ? `${config.lake} has nothing to export yet. Run \`alertpipe run-all\` first.`
        : `${summary.server}/${summary.database} is up to date.\n${columns(['TABLE', 'ROWS', 'SENT'], rows)}`,
    );
  },
});
