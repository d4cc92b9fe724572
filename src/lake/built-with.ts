import type { Config } from '../config/config.js';
import { silverAlerts } from '../tables/alerts/silver-alerts.js';
import { goldIncidents } from '../tables/incidents/gold-incidents.js';
import type { Table } from '../tables/table.js';
import type { Lake } from './lake.js';

/** The table property that holds the settings that its rows were built with. */
export const SETTINGS = 'alertpipe.settings';

/** The config with the settings of the stored rows, which may have come from flags that this command never saw. */
export async function builtWith(lake: Lake): Promise<Config> {
  const stored = async (table: Table) => JSON.parse((await lake.table(table).snapshot())?.properties[SETTINGS] ?? '{}');
  const { config } = lake;
  const { heartbeats, ...dedup } = await stored(silverAlerts);
  const { heartbeats: _, ...correlate } = await stored(goldIncidents);
  return {
    ...config,
    heartbeats: dedup.window === undefined ? config.heartbeats : heartbeats,
    dedup: { ...config.dedup, ...dedup },
    correlate: { ...config.correlate, ...correlate },
  };
}

/** The config to plan `table` by. Tables after Silver use its stored window, which may differ from the configured one. */
export async function configFor(lake: Lake, table: Table): Promise<Config> {
  return table === silverAlerts ? lake.config : { ...lake.config, dedup: (await builtWith(lake)).dedup };
}
