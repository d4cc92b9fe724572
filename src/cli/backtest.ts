import { resolve } from 'node:path';
import { readDocument } from '../config/document.js';
import { findConfigFile } from '../config/load.js';
import { valueAt } from '../config/settings.js';
import { type Backtest, backtest, type HiddenAlert, Lake, loadConfig } from '../index.js';
import { grouped, plural } from '../support/text.js';
import { type Context, defineCommand } from './command.js';
import { countOption } from './flags.js';
import { align, columns, shortTime } from './output/layout.js';
import { type RangeFlags, rangeOptions, readRange } from './time-flags.js';

type Flags = RangeFlags & { config?: string; lake?: string; limit: number };

export default defineCommand<Flags>({
  name: 'backtest',
  summary: 'try other rules on the stored history, without changing the lake',
  options: [...rangeOptions('compare'), countOption('--limit <N>', 'how many hidden alerts to list', 50)],
  settings: ['dedup', 'correlate', 'groups', 'analyze.per', 'engine'],
  examples: ['alertpipe backtest --config other.yaml --from 7d', 'alertpipe backtest --window 15m'],

  async run(context, _, flags) {
    const { config, reporter, print } = context;
    const options = { times: readRange(flags, config), limit: flags.limit };
    const result = await backtest(await currentLake(context, flags), config, options);
    for (const caveat of result.caveats) reporter.warn(caveat);
    print(result, () => describe(result));
  },
});

/**
 * In a backtest, `--config` and the flags are the proposed settings. The lake itself is opened with the settings that
 * any other command would find.
 */
async function currentLake({ config, reporter, signal }: Context, flags: Flags): Promise<Lake> {
  const { env } = process;
  const usual = await loadConfig({ file: findConfigFile(env, process.cwd()), flags: { lake: flags.lake }, env });
  const namesLake = flags.config && valueAt((await readDocument(resolve(flags.config))).value, 'lake') !== undefined;
  return new Lake(
    { ...usual, engine: config.engine, lake: namesLake ? config.lake : usual.lake },
    { reporter, signal },
  );
}

function describe({ from, to, current, proposed, critical_firings, newly_hidden }: Backtest): string {
  const per = current.per === proposed.per ? current.per : `${current.per}, then per ${proposed.per}`;
  const measures = [
    ['Incidents', 'incidents'],
    ['Groups', 'groups'],
    [`Model calls (per ${per})`, 'model_calls'],
    ['Muted incidents', 'muted_incidents'],
    ['Muted groups', 'muted_groups'],
    [`Hidden CRITICAL firings (of ${grouped(critical_firings)})`, 'hidden_critical'],
  ] as const;
  const rows = measures.map(([label, key]) => {
    const change = proposed[key] - current[key];
    const signed = change === 0 ? '0' : `${change > 0 ? '+' : '-'}${grouped(Math.abs(change))}`;
    return [label, grouped(current[key]), grouped(proposed[key]), signed];
  });
  return [
    `Backtest from ${shortTime(from)} to ${shortTime(to)} UTC. The lake is unchanged.`,
    align([['', 'NOW', 'PROPOSED', 'CHANGE'], ...rows], [false, true, true, true]).join('\n'),
    describeHidden(newly_hidden),
  ].join('\n\n');
}

function describeHidden({ total, alerts }: Backtest['newly_hidden']): string {
  if (total === 0) return 'No CRITICAL alert would be newly hidden.';
  const rows = alerts.map((alert) => [
    alert.alert_id,
    shortTime(alert.timestamp),
    alert.alert_type,
    alert.application_id,
    alert.host_id,
    how(alert),
  ]);
  return [
    `${plural(total, 'CRITICAL firing')} would be newly hidden:`,
    columns(['ALERT ID', 'TIME (UTC)', 'ALERT', 'APPLICATION', 'HOST', 'HOW'], rows),
    ...(total > rows.length ? [`… and ${grouped(total - rows.length)} more; --limit shows them.`] : []),
  ].join('\n');
}

function how({ how, muted_by, kept_alert_id, kept_severity }: HiddenAlert): string {
  if (how === 'folded') return `folded behind ${kept_alert_id} (${kept_severity ?? 'no severity'})`;
  if (how === 'heartbeat') return 'taken for a heartbeat';
  return how === 'muted' ? `muted by ${muted_by}` : how;
}
