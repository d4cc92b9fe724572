import { availableParallelism } from 'node:os';
import type { Layer } from '../config/config.js';
import type { Range } from '../support/ranges.js';
import { BUILT_TABLES, sourcesOf } from '../tables/index.js';
import type { DerivedTable } from '../tables/table.js';
import type { Workspace } from './lake.js';
import { planRefresh } from './plan.js';
import { refresh, type TableSummary } from './refresh.js';

/** A small query keeps one core busy, mostly with planning, so independent tables are built side by side. */
const AT_ONCE = Math.min(availableParallelism(), 3);

/** Brings the tables of these layers up to date, each after those that it reads. */
export async function buildLayers(
  workspace: Workspace,
  layers: readonly Layer[],
  forced: readonly Range[],
): Promise<Record<string, TableSummary>> {
  const { lake } = workspace;
  const sources = (table: DerivedTable) => sourcesOf(table, lake.config, BUILT_TABLES);
  const waiting = new Set(BUILT_TABLES.filter(({ layer }) => layers.includes(layer)));
  // Silver may be set to read a Gold table, as when anomalies become alerts.
  const early = new Set(BUILT_TABLES.filter(({ layer }) => layer === 'silver' && layers.includes(layer)));
  for (const table of early) for (const source of sources(table)) early.add(source);
  for (const table of early) waiting.add(table);

  const summaries = new Map<DerivedTable, TableSummary>();
  const running = new Map<DerivedTable, Promise<void>>();
  const failures: unknown[] = [];
  const build = async (table: DerivedTable) => {
    const plan = await planRefresh(lake, table, forced);
    summaries.set(table, await inSession(workspace, (session) => refresh(session, plan, table.build)));
  };
  do {
    for (const table of failures.length > 0 ? [] : waiting) {
      if (running.size >= AT_ONCE || sources(table).some((source) => waiting.has(source) || running.has(source)))
        continue;
      waiting.delete(table);
      running.set(
        table,
        build(table)
          .catch((error) => void failures.push(error))
          .finally(() => running.delete(table)),
      );
    }
    if (running.size > 0) await Promise.race(running.values());
  } while (running.size > 0 || (waiting.size > 0 && failures.length === 0));
  if (failures.length > 0) throw failures[0];

  const listed = BUILT_TABLES.flatMap((table) => {
    const summary = summaries.get(table);
    return summary && (table.isCore || summary.version !== null) ? [[table.name, summary]] : [];
  });
  return Object.fromEntries(listed);
}

/** Gives `work` an engine session in which no other work sees its names. */
async function inSession<T>(workspace: Workspace, work: (session: Workspace) => Promise<T>): Promise<T> {
  let started: ReturnType<Workspace['engine']> | undefined;
  try {
    return await work({
      ...workspace,
      engine: () => (started ??= workspace.engine().then((engine) => engine.session())),
    });
  } finally {
    await started?.then(
      (session) => session.close(),
      () => {},
    );
  }
}
