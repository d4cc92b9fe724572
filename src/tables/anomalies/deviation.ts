import { toMicros } from '../../support/time.js';
import { SERIES } from '../metrics/series.js';
import { boundedMean, sampleDeviation, squared } from '../metrics/statistics.js';
import type { BuildContext } from '../table.js';

/** The fewest minutes needed to estimate a standard deviation. */
export const LEAST_MINUTES = 10;
/** The spread of a flat series is taken to be this share of its size. */
const LEAST_SPREAD = 0.001;

/** A query for the minutes whose mean is more than `deviations` standard deviations from those in the window before. */
export function deviations({ sql, config, wanted }: BuildContext): string {
  const { window, deviations: limit } = config.anomalies;
  const frame = `partition by ${SERIES} order by ${sql.micros('window_start')} range between ${toMicros(window)} preceding and 1 preceding`;
  const [lowest, highest] = [sql.itemAt('earlier', '1'), sql.itemAt('earlier', '-1')];
  return `
    with framed as (
      select
        window_start, ${SERIES}, avg_value as value,
        ${sql.sortedList('avg_value', frame)} as earlier,
        count(*) over (${frame}) as minutes
      from metric_minutes
    ),
    means as (
      select *, ${boundedMean(sql.sumOver('earlier'), 'minutes', lowest, highest)} as baseline
      from framed
      where minutes >= ${LEAST_MINUTES} and ${wanted('window_start')}
    ),
    spreads as (
      select *, ${sql.sumOver('earlier', (each) => squared(`${each} - baseline`))} as squares from means
    ),
    scaled as (
      select
        *,
        coalesce(
          nullif(${sampleDeviation('squares', 'minutes')}, 0),
          ${LEAST_SPREAD} * coalesce(nullif(abs(baseline), 0), abs(value))
        ) as spread
      from spreads
      where squares < 1e308
    ),
    scored as (
      select *, abs(value - baseline) / nullif(spread, 0) as score from scaled
    )
    select
      window_start, ${SERIES}, 'deviation' as kind, value, baseline,
      baseline + sign(value - baseline) * ${limit} * spread as threshold,
      score,
      score / ${limit} as strength
    from scored
    where score > ${limit}`;
}
