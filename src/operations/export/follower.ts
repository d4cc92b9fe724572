import { setTimeout as sleep } from 'node:timers/promises';
import { loadDeclarations } from '../../custom/index.js';
import { Lake } from '../../lake/lake.js';
import type { RunSummary } from '../../pipeline/stages.js';
import { SECOND } from '../../support/duration.js';
import { messageOf } from '../../support/errors.js';
import type { Reporter } from '../../support/reporter.js';
import { type ExportSummary, exportToClickHouse, tablesToExport } from './index.js';
import { parseAddress } from './server.js';

const RETRY_DELAY = 5 * SECOND;
/** How long the last export may run after the watch stops. */
const SHUTDOWN_GRACE = 10 * SECOND;

export interface Follower {
  /** Starts an export in the background if the run changed a table. */
  notice(summary: RunSummary): void;
  finish(): Promise<void>;
}

/** Exports in the background of `--watch`. Batches that commit during one export all go into the next. */
export async function follow(
  watched: Lake,
  reporter: Reporter,
  onExport: (summary: ExportSummary) => void,
): Promise<Follower> {
  const { config, storage, env } = watched;
  const [stopping, abandoning] = [new AbortController(), new AbortController()];
  const lake = new Lake(config, { reporter, storage, env, signal: abandoning.signal });
  // Validate the URL and the table names now, so that a mistake fails before the watch begins.
  parseAddress(config.clickhouse.url, env);
  await loadDeclarations(lake);
  tablesToExport(lake, config.clickhouse.tables);

  const versions = new Map<string, number | null>();
  let isDue = false;
  let running: Promise<void> | undefined;
  async function drain(): Promise<void> {
    while (isDue) {
      isDue = false;
      try {
        onExport(await exportToClickHouse(lake));
      } catch (error) {
        const isLast = stopping.signal.aborted;
        reporter.warn(`${messageOf(error)} ${isLast ? '`alertpipe export` catches up.' : 'Trying again shortly.'}`);
        isDue = !isLast;
        await sleep(RETRY_DELAY, undefined, { signal: stopping.signal }).catch(() => {});
      }
    }
    running = undefined;
  }

  return {
    notice({ tables }) {
      for (const [name, { version }] of Object.entries(tables)) {
        if (versions.get(name) !== version) isDue = true;
        versions.set(name, version);
      }
      if (isDue) running ??= drain();
    },
    async finish() {
      stopping.abort();
      const timer = setTimeout(
        () => abandoning.abort(new Error('The last export to ClickHouse was cut short.')),
        SHUTDOWN_GRACE,
      );
      await running;
      clearTimeout(timer);
    },
  };
}
