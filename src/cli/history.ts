import { defineCommand } from './command.js';
import { countOption } from './flags.js';
import { columns } from './output/layout.js';

export default defineCommand<{ limit: number }>({
  name: 'history',
  summary: "list a table's commits, newest first",
  arguments: [['<TABLE>', 'such as gold_incidents']],
  options: [countOption('--limit <N>', 'how many to list', 20)],
  examples: ['alertpipe history gold_incidents', 'alertpipe query "select count(*) from gold_incidents" --as-of 3'],

  async run({ lake, print }, [name = ''], { limit }) {
    await lake.exists();
    const commits = (await (await lake.deltaTable(name)).history(limit)).map(
      ({ version, timestamp, operation, metrics, added, removed }) => ({
        version,
        timestamp: new Date(timestamp).toISOString(),
        operation: operation ?? null,
        rows_added: metrics.rowsAdded ? Number(metrics.rowsAdded) : null,
        rows_removed: metrics.rowsRemoved ? Number(metrics.rowsRemoved) : null,
        files_added: added.length,
        files_removed: removed.length,
      }),
    );
    const header = ['VERSION', 'TIME', 'OPERATION', 'ROWS +', 'ROWS -', 'FILES +', 'FILES -'];
    print({ table: name, commits }, () =>
      commits.length > 0 ? columns(header, commits.map(Object.values)) : `${name} has no commits yet.`,
    );
  },
});
