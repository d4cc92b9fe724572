import type { AddFile } from '../delta/types.js';
import type { Lake } from '../lake/lake.js';
import { ofEventType } from '../lake/stored-table.js';
import { isHeartbeat } from '../tables/alerts/heartbeats.js';
import { bronzeEvents } from '../tables/bronze/bronze-events.js';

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

export async function alertFiles(lake: Lake): Promise<readonly AddFile[]> {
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
