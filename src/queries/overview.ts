import type { Snapshot } from '../delta/types.js';
import { changedBy } from '../lake/changes.js';
import type { Lake } from '../lake/lake.js';
import { rowCount } from '../lake/stored-table.js';
import { silverAlerts } from '../tables/alerts/silver-alerts.js';
import { bronzeEvents } from '../tables/bronze/bronze-events.js';
import { goldIncidentGroups } from '../tables/groups/gold-incident-groups.js';
import { goldIncidents } from '../tables/incidents/gold-incidents.js';
import { platinumIncidents } from '../tables/platinum/platinum-incidents.js';
import type { Table } from '../tables/table.js';
import { type GroupLine, listGroups } from './groups.js';
import { heartbeatFirings } from './heartbeats.js';

const FIRINGS_CACHE = '_alertpipe/firings.cache';

/** Totals of the whole lake. */
export interface Funnel {
  events: number;
  /** Heartbeats are not among them. */
  firings: number;
  /** Their firings, if Bronze holds any. */
  heartbeats?: number;
  suppressed: number;
  deduplicated: number;
  incidents: number;
  groups: number;
}

export async function funnel(lake: Lake): Promise<Funnel> {
  const rows = async (table: Table) => rowCount((await lake.table(table).snapshot())?.files ?? []);
  const silver = await lake.table(silverAlerts).snapshot();
  const deduplicated = rowCount(silver?.files ?? []);
  const suppressed = silver && deduplicated > 0 ? await suppressedIn(lake, silver) : 0;
  const heartbeats = await heartbeatFirings(lake);
  return {
    events: await rows(bronzeEvents),
    firings: deduplicated + suppressed,
    ...(heartbeats > 0 && { heartbeats }),
    suppressed,
    deduplicated,
    incidents: await rows(goldIncidents),
    groups: await rows(goldIncidentGroups),
  };
}

/** Delta's file statistics cannot give this total. It is cached, so that a run with nothing new need not start the engine. */
async function suppressedIn(lake: Lake, silver: Snapshot): Promise<number> {
  const key = `${silver.tableId}@${silver.version}`;
  const cached = new TextDecoder().decode(await lake.storage.read(FIRINGS_CACHE));
  if (cached.startsWith(`${key}=`)) return Number(cached.slice(key.length + 1));
  const [row] = await lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    return engine.rows(
      `select sum(suppressed_count) as total from (${lake.table(silverAlerts).scan(engine, silver.files)})`,
    );
  });
  const total = Number(row?.total);
  await lake.storage.put(FIRINGS_CACHE, `${key}=${total}`).catch(() => {});
  return total;
}

/** The most severe groups in the time ranges that Platinum has changed since `version`. */
export async function topGroupsSince(lake: Lake, version: number, limit: number): Promise<GroupLine[]> {
  const table = lake.table(platinumIncidents);
  const latest = (await table.snapshot())?.version ?? version;
  const times = changedBy(await table.delta.commitsSince(version, latest), table);
  return times.length === 0 ? [] : (await listGroups(lake, { times, order: 'severity', unmuted: true, limit })).groups;
}
