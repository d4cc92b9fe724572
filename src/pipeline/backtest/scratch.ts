import { join } from 'node:path';
import type { Config } from '../../config/config.js';
import type { Snapshot } from '../../delta/types.js';
import { LocalStorage } from '../../storage/local.js';
import { ALL_TIME, type Range } from '../../support/ranges.js';
import { bronzeEvents } from '../../tables/bronze-events.js';
import { goldGroupMembers } from '../../tables/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/gold-incident-groups.js';
import type { DerivedTable, Table } from '../../tables/table.js';
import { Lake, type Workspace } from '../lake.js';
import { planRefresh } from '../plan.js';
import { refresh } from '../refresh.js';
import { ofEventType, StoredTable } from '../stored-table.js';

/** Some files of the real Bronze, at one version. */
class BorrowedBronze extends StoredTable {
  constructor(
    real: Lake,
    private readonly borrowed: Snapshot,
  ) {
    super(real.storage, bronzeEvents);
  }

  override async snapshot(): Promise<Snapshot> {
    return this.borrowed;
  }
}

/** It reads the real lake's events, and writes only in its own folder. */
class ScratchLake extends Lake {
  constructor(
    { lake, folder }: Workspace,
    config: Config,
    private readonly bronze: StoredTable,
  ) {
    super(config, { reporter: lake.reporter, signal: lake.signal, storage: new LocalStorage(join(folder, 'lake')) });
  }

  override table(definition: Table): StoredTable {
    return definition.name === bronzeEvents.name ? this.bronze : super.table(definition);
  }
}

/** Builds the groups, and only what they are made from, as `config` would have them at these times. */
export async function rebuild(workspace: Workspace, config: Config, bronze: Snapshot, times: Range): Promise<Lake> {
  const { lake } = workspace;
  const [before, after] = reachOf(goldIncidentGroups, config);
  const needed: Range = [(await cleanStart(workspace, config, bronze, times[0])) - before, times[1] + after];
  const files = lake.table(bronzeEvents).during(bronze.files, [needed]);
  const scratch = new ScratchLake(workspace, config, new BorrowedBronze(lake, { ...bronze, files }));
  for (const table of new Set(lineage(goldIncidentGroups, config)))
    await refresh({ ...workspace, lake: scratch }, await planRefresh(scratch, table), table.build);
  return scratch;
}

const isDerived = (table: Table): table is DerivedTable => 'build' in table;

/** A table, after all that it is built from. */
function lineage(table: Table, config: Config): DerivedTable[] {
  if (!isDerived(table)) return [];
  return [...Object.values(table.inputs(config)).flatMap((input) => lineage(input.table, config)), table];
}

/** How far before and after a row's time the events lie that it depends on. */
function reachOf(table: Table, config: Config): [before: number, after: number] {
  if (!isDerived(table)) return [0, 0];
  // `cleanStart` deals with the groups' own memory.
  if (table.accumulates || (table.recalls && table !== goldGroupMembers)) return [ALL_TIME[1], ALL_TIME[1]];
  const grain = table.grain?.(config) ?? 0;
  const reaches = Object.values(table.inputs(config)).map(({ table: source, before = 0, after = 0 }) => {
    const [earlier, later] = reachOf(source, config);
    return { before: before + earlier + grain, after: after + later + grain };
  });
  return [Math.max(...reaches.map(({ before }) => before)), Math.max(...reaches.map(({ after }) => after))];
}

/**
 * Where one group ends depends on where the one before it began, so no fixed run-in is enough. Only a lull as long as
 * the longest group cuts that chain. This is the end of the last such lull before `from`.
 */
async function cleanStart({ lake, engine: start }: Workspace, config: Config, bronze: Snapshot, from: number) {
  // Anomalies raise alerts that Bronze does not show.
  if (from <= ALL_TIME[0] || config.anomalies.alert) return ALL_TIME[0];
  const engine = await start();
  const sql = engine.dialect;
  const alerts = lake.table(bronzeEvents).scanDuring(engine, ofEventType(bronze.files, 'alert'), [[0, from]]);
  const [lull] = await engine.rows<{ ends: number }>(`
    with instants as (
      select distinct ${sql.quotient(sql.micros(sql.name('timestamp')), 1000)} as instant from (${alerts}) where status = 'firing'
      union all
      select ${from}
    ),
    spaced as (select instant, instant - lag(instant) over (order by instant) as quiet from instants)
    select max(instant) as ends from spaced where quiet is null or quiet > ${config.groups.max_length + config.dedup.window}`);
  return lull?.ends ?? ALL_TIME[0];
}
