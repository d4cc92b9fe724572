import type { Config } from '../../config/config.js';
import { builtWith } from '../../lake/built-with.js';
import type { Lake } from '../../lake/lake.js';
import { expiredBefore, withMargin } from '../../refresh/horizon.js';
import { AlertpipeError } from '../../support/errors.js';
import { ALL_TIME, clip, hull, type Range } from '../../support/ranges.js';
import { isoMillis } from '../../support/time.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import { stagesBehind } from '../explain/behind.js';
import { type HiddenAlert, keepCritical, measure, newlyHidden, type Side } from './compare.js';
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
  /** What limits the comparison. */
  caveats: string[];
}

/** Sets what the lake holds beside what `proposed` would make of its events. It writes nothing there, and calls no model. */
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
    const whole = Math.max(
      bronzeExpiry && withMargin(proposed, bronzeExpiry),
      expiredBefore(await lake.table(goldIncidents).snapshot()),
    );
    // An anomaly's alert comes a minute after its reading.
    const stored: Range = [
      Math.max(first, whole),
      last + (lake.config.anomalies.alert || proposed.anomalies.alert ? 60_000 : 0),
    ];
    const [range] = clip([times], stored);
    if (!range) {
      throw new AlertpipeError(
        `There is nothing to compare in that range: the lake has full history from ${isoMillis(stored[0])} to ${isoMillis(last - 1)}. Check --from and --to.`,
      );
    }

    const caveats: string[] = [];
    if (whole > times[0]) {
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
    return {
      from: isoMillis(range[0]),
      to: isoMillis(range[1]),
      critical_firings: await keepCritical(lake, engine, bronze, range),
      current: await measure(lake, engine, await builtWith(lake), range, 'as_stored'),
      proposed: await measure(scratch, engine, proposed, range, 'as_proposed'),
      newly_hidden: await newlyHidden(engine, 'as_stored', 'as_proposed', limit),
      caveats,
    };
  });
}
