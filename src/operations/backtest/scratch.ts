import { join } from 'node:path';
import type { Config } from '../../config/config.js';
import { loadDeclarations } from '../../custom/index.js';
import type { Snapshot } from '../../delta/types.js';
import type { TableFailure } from '../../lake/failure.js';
import { Lake, type Workspace } from '../../lake/lake.js';
import { ofEventType, StoredTable } from '../../lake/stored-table.js';
import { runSteps, stepsOf, withSources } from '../../refresh/steps.js';
import { LocalStorage } from '../../storage/local.js';
import { ALL_TIME, type Range } from '../../support/ranges.js';
import type { Millis } from '../../support/time.js';
import { isHeartbeat } from '../../tables/alerts/heartbeats.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { goldGroupMembers } from '../../tables/groups/gold-group-members.js';
import { goldIncidentGroups } from '../../tables/groups/gold-incident-groups.js';
import type { Table } from '../../tables/table.js';

/** A table of the real lake, pinned to one snapshot. */
class PinnedTable extends StoredTable {
  constructor(
    real: Lake,
    definition: Table,
    private readonly pinned: Snapshot | undefined,
  ) {
    super(real.storage, definition);
  }

  override async snapshot(): Promise<Snapshot | undefined> {
    return this.pinned;
  }
}

/** A lake that reads its pinned tables from the real lake, and writes all others in a temporary folder. */
class ScratchLake extends Lake {
  readonly pinned = new Map<string, StoredTable>();

  override table(definition: Table): StoredTable {
    return this.pinned.get(definition.name) ?? super.table(definition);
  }
}

/** Builds the groups of `times`, and the tables that they depend on, under `config` in a scratch lake. */
export async function rebuild(workspace: Workspace, config: Config, bronze: Snapshot, times: Range): Promise<Lake> {
  const { lake, folder } = workspace;
  const storage = new LocalStorage(join(folder, 'lake'));
  const scratch = new ScratchLake(config, { reporter: lake.reporter, signal: lake.signal, storage });
  await loadDeclarations(scratch);
  const [before, after] = reachOf(scratch, goldIncidentGroups);
  const needed: Range = [(await cleanStart(workspace, config, bronze, times[0])) - before, times[1] + after];
  const files = lake.table(bronzeEvents).during(bronze.files, [needed]);
  scratch.pinned.set(bronzeEvents.name, new PinnedTable(lake, bronzeEvents, { ...bronze, files }));
  // Steps such as lookups call outside services, so their stored rows are reused instead.
  for (const table of scratch.steps.flatMap(({ tables }) => tables))
    scratch.pinned.set(table.name, new PinnedTable(lake, table, await lake.table(table).snapshot()));

  const all = stepsOf(scratch).filter((step) => !scratch.steps.includes(step));
  const last = all.filter(({ name }) => name === goldIncidentGroups.name);
  const failures: TableFailure[] = [];
  await runSteps({ ...workspace, lake: scratch }, withSources(last, all), failures);
  if (failures[0]) throw failures[0];
  return scratch;
}

/** How far before and after its own time a table's row depends on events, through all its inputs. */
function reachOf(lake: Lake, { name }: Table): [before: Millis, after: Millis] {
  const table = lake.built.find((each) => each.name === name);
  if (!table) return [0, 0];
  // A table that reads its own earlier rows may depend on all history. For groups, `cleanStart` bounds that.
  if (table.accumulates || (table.selfLookback && name !== goldGroupMembers.name)) return [ALL_TIME[1], ALL_TIME[1]];
  const grain = table.grain?.(lake.config) ?? 0;
  const reaches = Object.values(table.inputs(lake.config)).map(({ table: source, before = 0, after = 0 }) => {
    const [earlier, later] = reachOf(lake, source);
    return { before: before + earlier + grain, after: after + later + grain };
  });
  return [Math.max(0, ...reaches.map(({ before }) => before)), Math.max(0, ...reaches.map(({ after }) => after))];
}

/**
 * The time from which to rebuild so that the groups at `from` come out right. Each group's start depends on the group
 * before it, so no fixed warm-up is enough: this is the end of the last gap in firings longer than any group can be.
 */
async function cleanStart({ lake, engine: start }: Workspace, config: Config, bronze: Snapshot, from: Millis) {
  // Anomalies raise alerts that Bronze does not show.
  if (from <= ALL_TIME[0] || config.anomalies.alert) return ALL_TIME[0];
  const engine = await start();
  const sql = engine.dialect;
  const alerts = lake.table(bronzeEvents).scanDuring(engine, ofEventType(bronze.files, 'alert'), [[0, from]]);
  const [gap] = await engine.rows<{ ends: number }>(`
    with instants as (
      select distinct ${sql.quotient(sql.micros(sql.name('timestamp')), 1000)} as instant
      from (${alerts})
      where status = 'firing' and not ${isHeartbeat(sql, config)}
      union all
      select ${from}
    ),
    spaced as (select instant, instant - lag(instant) over (order by instant) as quiet from instants)
    select max(instant) as ends from spaced where quiet is null or quiet > ${config.groups.max_length + config.dedup.window}`);
  return gap?.ends ?? ALL_TIME[0];
}
