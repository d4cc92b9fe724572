import type { AddFile } from '../delta/types.js';
import type { Lake } from '../lake/lake.js';
import { ofEventType } from '../lake/stored-table.js';
import { digest } from '../sources/values/coerce.js';
import { groupBy } from '../support/collections.js';
import { heartbeatNames, isHeartbeat } from '../tables/alerts/heartbeats.js';
import { bronzeEvents } from '../tables/bronze/bronze-events.js';

const COUNTS_CACHE = '_alertpipe/heartbeats.cache';

/** One heartbeat of one cluster and environment. */
export interface Heartbeat {
  name: string;
  cluster: string | null;
  environment: string | null;
  /** The time of its latest firing. */
  last_heard: string;
  /** Its firings that Bronze still holds. */
  firings: number;
}

async function alertFiles(lake: Lake): Promise<readonly AddFile[]> {
  return ofEventType((await lake.table(bronzeEvents).snapshot())?.files ?? [], 'alert');
}

/** The heartbeats that have been heard. They come from Bronze, so they are current even while later stages are behind. */
export async function listHeartbeats(lake: Lake): Promise<Heartbeat[]> {
  const files = await alertFiles(lake);
  if (files.length === 0) return [];
  return lake.reading(async (workspace) => {
    const engine = await workspace.engine();
    const sql = engine.dialect;
    return engine.rows<Heartbeat>(`
      with heard as (
        select
          alert_type as name,
          -- Release 250721d stored the cluster only as a label.
          coalesce(cluster, ${sql.jsonField('labels', 'cluster')}) as cluster,
          environment,
          ${sql.name('timestamp')} as heard_at
        from (${lake.table(bronzeEvents).scan(engine, files)}) as alerts
        where status = 'firing' and ${isHeartbeat(sql, lake.config)}
      )
      select name, cluster, environment, max(heard_at) as last_heard, count(*) as firings
      from heard
      group by name, cluster, environment
      order by name, cluster nulls first, environment nulls first`);
  });
}

/** How many firings of heartbeats Bronze holds. Each day's count is cached, so that a run reads only the days that changed. */
export async function heartbeatFirings(lake: Lake): Promise<number> {
  const days = [...groupBy(await alertFiles(lake), ({ partitionValues }) => partitionValues.event_date)].map(
    ([day, files]) => {
      const key = digest(heartbeatNames(lake.config), files.map(({ path }) => path).sort());
      return { day, files, key };
    },
  );
  const cached = new TextDecoder().decode(await lake.storage.read(COUNTS_CACHE));
  const counts = new Map([...cached.matchAll(/^(\w+)=(\d+)\n/gm)].map(([, key, count]) => [key, Number(count)]));
  const changed = days.filter(({ key }) => !counts.has(key));
  if (changed.length > 0) {
    const rows = await lake.reading(async (workspace) => {
      const engine = await workspace.engine();
      const files = changed.flatMap((each) => each.files);
      return engine.rows<{ day: string; firings: number }>(`
        select cast(event_date as varchar) as day, count(*) as firings
        from (${lake.table(bronzeEvents).scan(engine, files)}) as alerts
        where status = 'firing' and ${isHeartbeat(engine.dialect, lake.config)}
        group by event_date`);
    });
    for (const { day, key } of changed) counts.set(key, rows.find((row) => row.day === day)?.firings ?? 0);
    // A reader may not be allowed to write.
    await lake.storage.put(COUNTS_CACHE, days.map(({ key }) => `${key}=${counts.get(key)}\n`).join('')).catch(() => {});
  }
  return days.reduce((sum, { key }) => sum + (counts.get(key) ?? 0), 0);
}
