import type { Config } from '../../config/config.js';
import type { Dialect } from '../../engine/dialect.js';
import { timeLiteral } from '../../engine/sql.js';
import type { Workspace } from '../../lake/lake.js';
import { rowsOf } from '../../pipeline/erase/rows.js';
import { horizonOf } from '../../refresh/horizon.js';
import { MINUTE } from '../../support/duration.js';
import { type Millis, toMicros } from '../../support/time.js';
import { bronzeEvents, EVENT_TYPES } from '../../tables/bronze/bronze-events.js';
import { goldIncidents } from '../../tables/incidents/gold-incidents.js';
import type { Derivation, Table } from '../../tables/table.js';
import type { Condition } from './condition.js';
import { holdsText, textColumns } from './matches.js';

/*
 * A settled row cannot be recomputed, since part of its input has expired. So one that may hold erased data is deleted,
 * and the next refresh adds what the remaining input still gives.
 */

/** A row at time t may rest on events of this type from `t - before` to `t + after`. */
export interface Reach {
  type: string;
  before: Millis;
  after: Millis;
}

/** Makes `sightings`: the services and hosts of the matching events, with their times by the minute. */
export async function findSightings(workspace: Workspace): Promise<void> {
  await (await workspace.engine()).materialize(
    'sightings',
    `with named as (
      select event_type, epoch_us("timestamp") as micros, unnest([application_id, host_id, pod_id, node_id]) as name
      from matches
    )
    select name as __name, event_type as __type, min(micros) as __first, max(micros) as __last
    from named
    where name is not null
    group by name, event_type, micros // ${toMicros(MINUTE)}`,
  );
}

/** A condition for a row at `time` that has a matching event in reach, and of which `namesIt` holds for `__name`. */
export function isNearMatch(time: string, reaches: readonly Reach[], namesIt: string): string {
  const near = reaches.map(
    ({ type, before, after }) => `exists (
      from sightings
      where __type = '${type}' and ${namesIt}
        and __last >= epoch_us(${time}) - ${toMicros(before)} and __first <= epoch_us(${time}) + ${toMicros(after)}
    )`,
  );
  return `(${['false', ...near].join(' or ')})`;
}

/** For each table that has settled rows, a condition for those to delete. Readers come before what they read. */
export async function settledConditions(workspace: Workspace, condition: Condition): Promise<Map<Table, string>> {
  const [{ lake }, engine] = [workspace, await workspace.engine()];
  const sql = engine.dialect;
  const conditions = new Map<Table, string>();
  for (const table of lake.derived.toReversed()) {
    const { settledBefore } = await horizonOf(lake, table, false);
    if (settledBefore === 0 || !table.time) continue;
    const time = sql.name(table.since ?? table.time);
    const texts = textColumns(sql, table);
    const isNamed = (name: string) => namedIn(texts, name);
    const tests = [
      holdsText(condition, texts),
      ...condition.names.map(({ name }) => isNamed(sql.text(name))),
      isNearMatch(time, reachOf(table, lake.config), isNamed('__name')),
    ];
    conditions.set(table, `(${time} < ${timeLiteral(sql, settledBefore)} and (${tests.join(' or ')}))`);
  }

  // An incident's suspects and its place in a group go with it.
  const incidents = [...conditions].find(([{ name }]) => name === goldIncidents.name);
  if (!incidents) return conditions;
  const erased = `select incident_id from (${await rowsOf(workspace, incidents[0])}) where ${incidents[1]}`;
  await engine.materialize('erased_incidents', erased);
  for (const [table, test] of conditions) conditions.set(table, `${test} or ${isOfErasedIncident(sql, table)}`);
  return conditions;
}

function isOfErasedIncident(sql: Dialect, { columns }: Table): string {
  const id = ['incident_id', 'lead_incident_id'].find((name) => columns[name] === 'string');
  return id ? `${sql.name(id)} in (from erased_incidents)` : 'false';
}

/** The name is one of the values, or a string in one that is JSON. */
function namedIn(values: readonly string[], name: string): string {
  return `contains(concat_ws('"', '', ${[...values, "''"].join(', ')}), '"' || ${name} || '"')`;
}

/** Through all of a table's inputs, baselines aside. */
export function reachOf(table: Table | Derivation, config: Config): Reach[] {
  if (!('inputs' in table)) return [];
  const grain = (table.grain?.(config) ?? 1) - 1;
  const widest = new Map<string, Reach>();
  for (const { table: source, eventType, before = 0, after = 0, isHistory } of Object.values(table.inputs(config))) {
    const direct = (eventType ? [eventType] : EVENT_TYPES).map((type) => ({ type, before: 0, after: 0 }));
    for (const reach of source === bronzeEvents ? direct : reachOf(source, config)) {
      const known = widest.get(reach.type);
      widest.set(reach.type, {
        type: reach.type,
        before: Math.max(known?.before ?? 0, reach.before + (isHistory ? 0 : before)),
        after: Math.max(known?.after ?? 0, reach.after + after + grain),
      });
    }
  }
  return [...widest.values()];
}
