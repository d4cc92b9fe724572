import { HOUR, MINUTE } from '../../support/duration.js';
import { toMicros } from '../../support/time.js';
import { bronzeEvents } from '../bronze/bronze-events.js';
import { LOCATION_COLUMNS, WORKLOAD } from '../sql/workload.js';
import type { DerivedTable } from '../table.js';
import { sightings, withoutSidecars } from './sightings.js';

/** Versions are compared only within one stream, since each source spells them in its own way. */
export const STREAM = `${WORKLOAD}, environment, source, component`;
/** No row covers more. */
export const VERSION_GRAIN = HOUR;

export const goldVersions: DerivedTable = {
  name: 'gold_versions',
  layer: 'gold',
  description:
    'One row for each workload, source, version and hour; for each minute, in an hour with several versions.',
  columns: {
    application_id: 'string',
    ...LOCATION_COLUMNS,
    environment: 'string',
    source: 'string',
    component: 'string',
    version: 'string',
    first_seen: 'timestamp',
    last_seen: 'timestamp',
    minute_count: 'long',
    silent_seconds: 'double',
    is_periodic: 'boolean',
  },
  time: 'first_seen',
  key: [...STREAM.split(', '), 'version', 'first_seen'],
  settings: () => ({}),
  inputs: () =>
    Object.fromEntries(
      ['log', 'span', 'metric'].map((eventType) => [`${eventType}_events`, { table: bronzeEvents, eventType }]),
    ),
  grain: () => VERSION_GRAIN,

  async build({ engine, sql }) {
    const count = await engine.materialize(
      'version_minutes',
      `select
        ${STREAM}, version,
        ${sql.quotient('at_micros', toMicros(VERSION_GRAIN))} as hour_number,
        ${sql.quotient('at_micros', toMicros(MINUTE))} as minute_number,
        min(at_micros) as first_micros, max(at_micros) as last_micros, max(is_periodic) as is_periodic
      from (${sightings(sql)})
      group by all`,
    );
    if (count === 0) return engine.scan([], goldVersions.columns);
    return `
      with own as (${withoutSidecars('version_minutes')}),
      slotted as (
        select *, case when min(version) over same_hour <> max(version) over same_hour then minute_number end as slot
        from own
        window same_hour as (partition by ${STREAM}, hour_number)
      )
      select
        ${STREAM}, version,
        ${sql.timestamp('min(first_micros)')} as first_seen,
        ${sql.timestamp('max(last_micros)')} as last_seen,
        count(*) as minute_count,
        (max(last_micros) - min(first_micros) - sum(last_micros - first_micros)) / 1e6 as silent_seconds,
        max(is_periodic) as is_periodic
      from slotted
      group by ${STREAM}, version, hour_number, slot`;
  },
};
