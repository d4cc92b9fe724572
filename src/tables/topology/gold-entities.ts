import type { DerivedTable } from '../table.js';
import { goldEntitySnapshots } from './gold-entity-snapshots.js';

const ENTITY = 'entity_id, entity_type, entity_name';

export const goldEntities: DerivedTable = {
  name: 'gold_entities',
  layer: 'gold',
  description: 'One row for each service, pod, host, node and zone that an event came from.',
  columns: {
    entity_id: 'string',
    entity_type: 'string',
    entity_name: 'string',
    first_seen: 'timestamp',
    last_seen: 'timestamp',
  },
  time: 'last_seen',
  key: ['entity_id'],
  accumulates: true,
  since: 'first_seen',
  settings: () => ({}),
  // Reading snapshots saves a pass over Bronze. It is safe, as a late event can only widen a snapshot's first and last time.
  inputs: () => ({ snapshots: { table: goldEntitySnapshots, required: true } }),

  build: async () => `
    with sightings as (
      select ${ENTITY}, first_seen, last_seen from so_far
      union all
      select ${ENTITY}, first_seen, last_seen from snapshots
    )
    select ${ENTITY}, min(first_seen) as first_seen, max(last_seen) as last_seen
    from sightings
    group by ${ENTITY}`,
};
