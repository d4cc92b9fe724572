import type { Config } from '../../config/config.js';
import { builtWith } from '../../lake/built-with.js';
import type { Lake } from '../../lake/lake.js';
import { expiredBefore, withMargin } from '../../refresh/horizon.js';
import { MINUTE } from '../../support/duration.js';
import { AlertpipeError } from '../../support/errors.js';
import { ALL_TIME, clip, hull, type Range } from '../../support/ranges.js';
import { isoMillis } from '../../support/time.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { stagesBehind } from '../explain/behind.js';
import { type HiddenAlert, materializeCriticalFirings, measure, newlyHidden, type Side } from './compare.js';
import { rebuild } from './scratch.js';

export interface BacktestOptions {
  times?: Range;
  /** How many hidden alerts to list. */
  limit?: number;
}

export interface Backtest {
  /** The times that were compared; `to` is not included. */
  from: string;
  to: string;
  critical_firings: number;
  current: Side;
  proposed: Side;
  newly_hidden: { total: number; alerts: HiddenAlert[] };
  /** Warnings about where the comparison may be inexact. */
  caveats: string[];
}

/**
 * Compares the stored incidents and groups with those that `proposed` would give for the same events. It never writes
 * to the lake or calls a model.
 */
export function backtest(
  lake: Lake,
  proposed: Config,
  { times = ALL_TIME, limit = 50 }: BacktestOptions = {},
): Promise<Backtest> {
  return lake.reading(async (workspace) => {
    const table = lake.table(bronzeEvents);
    const bronze = await table.snapshot();
    if (!bronze?.files.length) {
      throw new AlertpipeError(
        `The lake ${lake.storage.locate('')} holds no events to test on. Check --lake, or run \`alertpipe run-all\` first.`,
      );
    }
    const [first, last] = hull(bronze.files.map((file) => table.span(file)));
    const bronzeExpiry = expiredBefore(bronze);
    const completeFrom = Math.max(
      bronzeExpiry && withMargin(proposed, bronzeExpiry),
      expiredBefore(await lake.table(goldIncidents).snapshot()),
    );
    // An anomaly's alert comes a minute after its reading.
    const stored: Range = [
      Math.max(first, completeFrom),
      last + (lake.config.anomalies.alert || proposed.anomalies.alert ? MINUTE : 0),
    ];
    const [range] = clip([times], stored);
    if (!range) {
      throw new AlertpipeError(
        `There is nothing to compare in that range: the lake has full history from ${isoMillis(stored[0])} to ${isoMillis(last - 1)}. Check --from and --to.`,
      );
    }

    const caveats: string[] = [];
    if (completeFrom > times[0]) {
      caveats.push(
        `Older rows have expired, so the comparison starts at ${isoMillis(range[0])}; groups that were open then may be cut differently.`,
      );
    }
    const behind = (await stagesBehind(lake))(range);
    if (behind === 'dedup' || behind === 'correlate')
      caveats.push(
        `The lake's side lacks events that \`alertpipe ${behind}\` has yet to read. Run \`alertpipe run-all\` first.`,
      );

    const scratch = await rebuild(workspace, proposed, bronze, range);
    const engine = await workspace.engine();
    const critical = await materializeCriticalFirings(lake, engine, bronze, range);
    const comparison = { engine, times: range, firings: critical.table };
    const [currentOutcomes, proposedOutcomes] = ['as_stored', 'as_proposed'];
    return {
      from: isoMillis(range[0]),
      to: isoMillis(range[1]),
      critical_firings: critical.total,
      current: await measure(comparison, lake, await builtWith(lake), currentOutcomes),
      proposed: await measure(comparison, scratch, proposed, proposedOutcomes),
      newly_hidden: await newlyHidden(comparison, currentOutcomes, proposedOutcomes, limit),
      caveats,
    };
  });
}
