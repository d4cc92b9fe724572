import { HOUR, MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bucketOf } from '../metrics/series.js';
import type { BuildContext } from '../table.js';
import { LEAST_MINUTES } from './deviation.js';
import { FEW_VALUES } from './hours.js';
import { crossed, excess } from './range.js';

/** The minutes of one block share a baseline, which saves sorting one for each. */
const BLOCK = 5 * MINUTE;
const BLOCKS = 6;
export const JUMP_BASELINE = BLOCKS * BLOCK;

/**
 * A query for those `minutes` of series with no longer history that lie far outside the middle half of the half
 * hour before. Quartiles keep an earlier fault from hiding the next.
 */
export function jumps({ sql, config }: BuildContext, minutes: string): string {
  const steps = Array.from({ length: BLOCKS }, (_, index) => `(${toMicros((index + 1) * BLOCK)})`).join(', ');
  const block = bucketOf(sql, 'at_micros', BLOCK);
  const ranked = (position: string) => sql.itemAt('earlier', `cast(${position} as integer)`);
  const quarter = sql.quotient('minutes + 3', 4);
  const range = { low: 'low', high: 'high', leeway: sql.number(FEW_VALUES * config.anomalies.margin) };
  return `
    with blocks as (
      select hour_id, ${block} + step as block_micros, ${sql.sortedList('avg_value')} as earlier, count(*) as minutes
      from ${minutes}
      cross join (values ${steps}) as steps (step)
      where not has_history and ${block} + step - hour_micros between 0 and ${toMicros(HOUR) - 1}
      group by hour_id, block_micros
      having count(*) >= ${LEAST_MINUTES}
    ),
    quartiles as (
      select
        *,
        ${ranked(quarter)} as lower_quartile,
        ${ranked(`-${quarter}`)} as upper_quartile,
        ${ranked(sql.quotient('minutes + 1', 2))} as baseline
      from blocks
    ),
    -- A series that mostly rests at one value has an interquartile range of zero, and its usual bursts are not anomalies.
    baselines as (
      select
        hour_id, block_micros, baseline,
        case when lower_quartile < upper_quartile then lower_quartile else ${ranked('1')} end as low,
        case when lower_quartile < upper_quartile then upper_quartile else ${ranked('-1')} end as high
      from quartiles
    )
    select
      hour_id, at_micros, 'jump' as kind, avg_value as value, baseline,
      ${crossed('avg_value', range)} as threshold,
      ${excess('avg_value', range)} as score
    from (select *, ${block} as block_micros from ${minutes} where not has_history) as young
    join baselines using (hour_id, block_micros)`;
}
