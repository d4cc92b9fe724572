import { Option } from 'commander';
import { type EraseSummary, erase } from '../index.js';
import { isS3 } from '../storage/s3/address.js';
import { plural, printable } from '../support/text.js';
import { defineCommand } from './command.js';
import { displayPath } from './output/run.js';
import { dryRunOption, WRITER_SETTINGS } from './stages.js';

const MOST_LISTED = 20;

export default defineCommand<{ where: string; dryRun?: boolean; config?: string; param?: string[] }>({
  name: 'erase',
  summary: 'remove events from Bronze and from all that was derived from them, for good',
  options: [
    new Option('--where <SQL>', 'a condition on the columns of bronze_events').makeOptionMandatory(),
    dryRunOption(),
  ],
  settings: WRITER_SETTINGS,
  examples: [
    `alertpipe erase --where "_raw like '%hunter2%'" --dry-run`,
    `alertpipe erase --where "application_id = 'acme'"`,
    `alertpipe erase --where "_source_file like '%/bad-import.csv'"`,
  ],
  takesParams: true,

  async run({ lake, config, print }, _, { where, dryRun, ...flags }) {
    const summary = await erase(lake, { where, dryRun });
    const purge_command = purgeCommand(config.lake, flags);
    print({ ...summary, purge_command }, () =>
      [...describeErased(summary), ...advice(summary, purge_command, isS3(config.lake))].join('\n'),
    );
  },
});

/** With this command's config and parameters, since `maintain` finds the declared tables by them. */
function purgeCommand(lake: string, { config, param = [] }: { config?: string; param?: string[] }): string {
  const flags = [
    '--lake',
    lake,
    ...(config ? ['--config', config] : []),
    ...param.flatMap((each) => ['--param', each]),
  ];
  const quoted = flags.map((word) => (/^[\w./:=@+-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`));
  return `alertpipe maintain ${quoted.join(' ')} --retain-removed 0s --retain-log 0s`;
}

function describeErased(summary: EraseSummary): string[] {
  const { dry_run, events, rejects, quarantined, first_event, last_event, changed_tables } = summary;
  const counts = [plural(events, 'event'), plural(rejects, 'reject')];
  if (quarantined > 0) counts.push(plural(quarantined, 'quarantined record'));
  const span = first_event ? `, from ${first_event} to ${last_event}` : '';
  const lines = [`${dry_run ? 'Dry run: nothing was changed. Would erase' : 'Erased'} ${counts.join(', ')}${span}.`];
  if (!summary.searched_rejects)
    lines.push(
      "Rejects have no fields, so they were not searched. A condition such as _raw like '%TEXT%' reaches them.",
    );
  const settled = Object.entries(summary.settled_rows).map(([name, rows]) => `${name}: ${plural(rows, 'row')}`);
  return [
    ...lines,
    ...listed('Settled rows go whole, and come back only as far as their input has not expired:', settled),
    ...(changed_tables.length > 0 ? [`Updated ${changed_tables.join(', ')}.`] : []),
  ];
}

function advice(summary: EraseSummary, purge: string, isRemote: boolean): string[] {
  const { dry_run, events, rejects, quarantined, settled_rows, inputs, expired_before, unread_files, retained } =
    summary;
  if (dry_run && events + rejects + quarantined + Object.keys(settled_rows).length === 0) return [];
  const properties = retained.map(({ table, property }) => `${table}: ${property}`);
  return [
    '',
    `Erased rows stay in old files and commits. To get them off the disk${dry_run ? ' afterwards' : ''}, which ends time travel to earlier versions, run:`,
    `  ${purge}`,
    ...listed('First unset these table properties, which keep old files for longer:', properties),
    ...listed('They were read from this input. Delete it, or take the lines out:', inputs.map(displayPath)),
    ...(expired_before
      ? [
          `Events before ${expired_before} have expired, so their input is not listed. Search it too, the landing folder included.`,
        ]
      : []),
    ...listed(
      'These files have lines that were not read yet. Ingest them, and erase again:',
      unread_files.map(displayPath),
    ),
    ...listed('The config does not declare these tables, so they were not touched:', summary.unknown_tables),
    ...(isRemote ? ["Empty each machine's S3 cache, and delete old object versions if the bucket keeps them."] : []),
    'If you export to ClickHouse, run `alertpipe export`. Saved reports, query results, backups, and what was sent to a',
    'model or a webhook are out of reach.',
  ];
}

function listed(heading: string, items: readonly string[]): string[] {
  if (items.length === 0) return [];
  const more = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more; --json lists them all`] : [];
  return [heading, ...[...items.slice(0, MOST_LISTED), ...more].map((item) => `  ${printable(item)}`)];
}
