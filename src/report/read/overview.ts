import { confirmedTime, latestOf, latestPlausible } from '../../lake/clock.js';
import { DAY, HOUR, MINUTE } from '../../support/duration.js';
import { SEVERITIES } from '../../tables/alerts/severity.js';
import { silverAlerts } from '../../tables/alerts/silver-alerts.js';
import { bronzeEvents } from '../../tables/bronze/bronze-events.js';
import { type Capped, type Funnel, LIMITS, type NoisyAlert, type ReportData, type Timeline } from '../data.js';
import { scanDeployments } from './deployments.js';
import type { Source } from './scope.js';
import { firstOf, seconds, worst } from './sql.js';

const MAX_BARS = 160;
const STEPS = [MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, DAY].map((step) => step / 1000);
/** Room before the first firing, for the deployment that may have caused it, and after the last. */
const MARGIN = (30 * MINUTE) / 1000;

export async function readFunnel({ lake, engine, period, scope }: Source): Promise<Funnel> {
  const [funnel] = await engine.rows<Funnel>(`
    select
      (select count(*) from (${await lake.table(bronzeEvents).scanLatest(engine, [period])})) as events,
      coalesce(sum(suppressed_count + 1), 0) as firings,
      count(*) as deduplicated,
      (select count(*) from ${scope.fired}) as incidents,
      (select count(*) from ${scope.periodGroups}) as groups
    from (${await lake.table(silverAlerts).scanLatest(engine)})
    where epoch_ms(first_seen_timestamp) >= ${period[0]} and epoch_ms(first_seen_timestamp) < ${period[1]}`);
  return funnel as Funnel;
}

export async function readStanding({ engine, scope }: Source): Promise<ReportData['standing']> {
  const [standing] = await engine.rows<ReportData['standing']>(`
    select
      count(*) filter (status = 'firing') as firing,
      count(*) filter (status = 'acknowledged') as acknowledged,
      count(*) filter (is_open and severity = 'CRITICAL') as critical,
      count(*) filter (status = 'expired') as expired
    from ${scope.periodGroups}
    where not is_muted`);
  return standing as ReportData['standing'];
}

/** One that is dated in the future counts only if there is no other. */
export async function readNewestEvent({ lake }: Source): Promise<number | null> {
  const bronze = lake.table(bronzeEvents);
  const files = (await bronze.snapshot())?.files ?? [];
  if (files.length === 0) return null;
  const newest = Math.max(latestPlausible(files, bronzeEvents.time), await confirmedTime(lake));
  return Math.floor((newest || latestOf(files, bronzeEvents.time)) / 1000);
}

export async function readTimeline(source: Source, newest: number | null): Promise<Timeline | null> {
  const { engine, period, scope } = source;
  const [extent] = await engine.rows<{ first: number; last: number }>(
    // One alert dated years ahead would squeeze all the others into one bar.
    `select min(first_at) as first, coalesce(max(first_at) filter (first_at <= ${(newest ?? 0) + DAY / 1000}), max(first_at)) as last
    from ${scope.fired} having count(*) > 0`,
  );
  if (!extent) return null;
  const from = Math.max(extent.first - MARGIN, Math.floor(period[0] / 1000));
  const to = Math.min(extent.last + MARGIN, Math.floor((period[1] - 1) / 1000), Math.max(extent.last, newest ?? 0));
  const wholeDays = Math.ceil((to - from) / MAX_BARS / (DAY / 1000)) * (DAY / 1000);
  const step = STEPS.find((each) => (to - from) / each <= MAX_BARS) ?? wholeDays;
  const start = Math.floor(from / step) * step;

  type Bar = { bar: number; count: number; severity?: string | null };
  const counts = (bars: Bar[]) => {
    const byBar = new Map(bars.map(({ bar, count }) => [bar, count]));
    return Array.from({ length: Math.floor((to - start) / step) + 1 }, (_, bar) => byBar.get(bar) ?? 0);
  };
  const firings = await engine.rows<Bar>(
    `select (first_at - ${start}) // ${step} as bar, max_severity as severity, sum(firings) as count from ${scope.fired} group by all`,
  );
  const deployments = await engine.rows<Bar>(`
    select (${seconds('"timestamp"')} - ${start}) // ${step} as bar, count(distinct (application_id, version, deployment_id)) as count
    from (${await scanDeployments(source, [[from * 1000, (to + 1) * 1000]])})
    group by all`);
  return {
    start,
    step,
    firings: [...SEVERITIES.toReversed(), null].flatMap((severity) => {
      const bars = firings.filter((each) => each.severity === severity);
      return bars.length > 0 ? { severity, counts: counts(bars) } : [];
    }),
    deployments: counts(deployments),
  };
}

export function readNoisiest({ engine, scope }: Source): Promise<Capped<NoisyAlert>> {
  const alerts = `
    select
      application_id as service, workload, alert_type as "alertType", ${worst('max_severity')} as severity,
      sum(firings) as firings, count(*) as incidents, count(distinct group_id) as groups, count(muted_by) as muted
    from ${scope.fired}
    group by application_id, workload, alert_type`;
  return firstOf(engine, alerts, 'firings desc, service, workload, "alertType"', LIMITS.noisiest);
}
