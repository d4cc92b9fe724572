import { maintain } from '../index.js';
import { defineCommand } from './command.js';
import { byteSize, columns } from './output/layout.js';
import { dryRunOption, WRITER_SETTINGS } from './stages.js';

export default defineCommand<{ dryRun?: boolean }>({
  name: 'maintain',
  summary: 'compact small files, delete replaced ones, and expire old rows if a retention is set',
  options: [dryRunOption()],
  settings: ['retention', ...WRITER_SETTINGS],
  examples: ['alertpipe maintain --retain-bronze 30d --retain-silver 90d --retain-gold 365d --dry-run'],

  takesParams: true,

  async run({ lake, print }, _, { dryRun = false }) {
    const tables = await maintain(lake, { dryRun });
    const rows = tables.map((each) => [
      each.name,
      each.expired_rows,
      each.compacted_files,
      each.vacuumed_files,
      byteSize(each.vacuumed_bytes),
      each.log_files_removed,
    ]);
    const header = ['TABLE', 'ROWS EXPIRED', 'FILES COMPACTED', 'FILES DELETED', 'FREED', 'LOG FILES DELETED'];
    print({ dry_run: dryRun, tables }, () =>
      rows.length === 0
        ? 'The lake has no tables yet.'
        : `${dryRun ? 'Dry run: nothing was changed.\n' : ''}${columns(header, rows)}`,
    );
  },
});
